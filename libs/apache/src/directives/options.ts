// What a folder allows: Options, and .htaccess files.
import { choice, SOME, type Directive } from './directive.ts';

const OPTIONS = [
  'none',
  'all',
  'indexes',
  'followsymlinks',
  'symlinksifownermatch',
  'execcgi',
  'includes',
  'includesnoexec',
  'multiviews',
] as const;

export const FOLDER_OPTIONS: Directive[] = [
  {
    names: 'Options',
    context: 'options',
    count: SOME,
    note: '`static.listing`, `linksOutside`, `linksOfOwner` and `multiViews`. `ExecCGI` and `Includes` get a notice.',
    read(args, section) {
      const apply = (option: string, on: boolean): void => {
        if (option === 'indexes' || option === 'all') section.set('static.listing', on ? 'on' : 'forbidden');
        if (option === 'followsymlinks' || option === 'all') section.set('static.linksOutside', on);
        if (option === 'symlinksifownermatch') section.set('static.linksOfOwner', on);
        if (option === 'multiviews') section.set('static.multiViews', on);
      };
      if (args.some((word) => !/^[+-]/.test(word))) for (const option of OPTIONS) apply(option, false);
      for (const word of args) {
        const [option, on] = [choice(word.replace(/^[+-]/, ''), ...OPTIONS), !word.startsWith('-')];
        apply(option, on);
        if (on && /^(includes|execcgi)/.test(option))
          section.notice('this option has no effect', `Options ${word}`);
      }
    },
  },
  {
    names: 'AllowOverride AllowOverrideList',
    count: SOME,
    note: '`htaccess.allow`, `htaccess.directives`',
    read(args, section, name) {
      if (Object.keys(section.matchers).join() !== 'directory')
        return section.notice('has no effect outside a <Directory> section');
      const words = args.filter((word) => !/^(none|nonfatal=.*)$/i.test(word));
      if (args.some((word) => /^nonfatal=/i.test(word)))
        section.notice(
          'has no effect: an .htaccess that cannot be honoured gives 500',
          'AllowOverride Nonfatal',
        );

      if (name === 'allowoverridelist') return section.set('htaccess.directives', words);
      section.set(
        'htaccess.allow',
        words.map((word) =>
          choice(
            word.replace(/^(options)=.*/i, '$1'),
            'all',
            'authconfig',
            'fileinfo',
            'indexes',
            'limit',
            'options',
          ),
        ),
      );
      if (words.some((word) => word.includes('=')))
        section.notice('allows every option, not only those listed');
    },
  },
  {
    names: 'AccessFileName',
    context: 'server',
    count: SOME,
    note: '`htaccess.names`',
    read: (names, section) => section.set('htaccess.names', names),
  },
];
