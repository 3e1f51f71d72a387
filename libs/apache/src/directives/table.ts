import { ACCESS } from './access.ts';
import { CACHE } from './cache.ts';
import { CONTENT } from './content.ts';
import { CORE } from './core.ts';
import type { Directive } from './directive.ts';
import { FILTER_CHAINS } from './filter-chains.ts';
import { FILTERS } from './filters.ts';
import { FORWARD_PROXY } from './forward-proxy.ts';
import { HANDLERS } from './handlers.ts';
import { HEADERS } from './headers.ts';
import { FOLDER_OPTIONS } from './options.ts';
import { OTHERS } from './others.ts';
import { PORTS } from './ports.ts';
import { PROXY } from './proxy.ts';
import { REMOTE_IP } from './remote-ip.ts';
import { REWRITE_OPTIONS } from './rewrite-options.ts';
import { REWRITE } from './rewrite.ts';
import { SYNTAX } from './syntax.ts';
import { TLS } from './tls.ts';

/** Both the parser and the generated docs use this list. */
export const DIRECTIVES: readonly Directive[] = [
  ...SYNTAX,
  ...CORE,
  ...REMOTE_IP,
  ...FOLDER_OPTIONS,
  ...PORTS,
  ...TLS,
  ...CONTENT,
  ...REWRITE,
  ...REWRITE_OPTIONS,
  ...HANDLERS,
  ...FILTERS,
  ...FILTER_CHAINS,
  ...HEADERS,
  ...ACCESS,
  ...PROXY,
  ...FORWARD_PROXY,
  ...CACHE,
  ...OTHERS,
];

export const BY_NAME = new Map(
  DIRECTIVES.flatMap((directive) =>
    directive.names.split(' ').map((name) => [name.toLowerCase(), { ...directive, name }] as const),
  ),
);
