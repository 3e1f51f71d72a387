// Sections, and directives that are read before all others. walk.ts and syntax/expand.ts have their readers.
import { UserError } from '@bellows/config';
import { SOME, type Directive } from './directive.ts';

export const SYNTAX: Directive[] = [
  { names: '<VirtualHost>', note: '`sites`' },
  {
    names:
      '<Directory> <DirectoryMatch> <Files> <FilesMatch> <Location> <LocationMatch> <Proxy> <ProxyMatch> <If> <ElseIf> <Else>',
    note: '`rules`',
  },
  { names: '<Limit> <LimitExcept> <RequireAll> <RequireAny> <RequireNone>', note: '`require`' },
  {
    names:
      '<IfDefine> <IfDirective> <IfFile> <IfModule> <IfSection> <IfVersion> Include IncludeOptional ServerRoot Define UnDefine',
    note: 'While the file is read',
  },
  {
    names: 'Error',
    context: 'all',
    count: SOME,
    note: 'The file is refused with this message',
    read(words) {
      throw new UserError(words.join(' '));
    },
  },
];
