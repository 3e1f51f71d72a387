// mod_mime, mod_dir and mod_alias.
import { translateRegex, UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { translateInterpolation } from '../syntax/expression.ts';
import { extensionsIn, isOn, simple, SOME, TWO_OR_MORE, wholeNumber, type Directive } from './directive.ts';
import { isPhp, NOT_RUN } from './handlers.ts';

const MAPS: Record<string, string> = {
  type: 'static.types',
  charset: 'static.charsets',
  encoding: 'static.encodings',
};
const STATUSES = new Map(Object.entries({ permanent: 301, temp: 302, seeother: 303, gone: 410 }));

/** Types that choose a handler in Apache. */
export const SCRIPT_TYPE = /^application\/x-httpd-|php\d*(-\w+)?$|-script$/i;

export function refuseScriptType(type: string): string {
  if (!SCRIPT_TYPE.test(type) || /^text\//i.test(type)) return type;
  throw new UserError(
    'Bellows has no handler for this type, and would send the source. Run the scripts in a FastCGI server, and use AddHandler',
  );
}

/** The paths of the enclosing <Location>, for a directive that has no path argument. */
export function locationOf({
  matchers: { path, pattern },
}: Section): { prefix: string } | { pattern: string } {
  if (path !== undefined) return { prefix: path };
  if (pattern !== undefined) return { pattern };
  throw new UserError('needs a path, or must be within a <Location>');
}

export const CONTENT: Directive[] = [
  simple('TypesConfig', 'static.typesFile', 'server', (path, section) => section.path(path)),
  {
    names: 'AddType AddCharset AddEncoding',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: "`static.types`, `charsets` and `encodings`. PHP's type is `cgi.extensions`.",
    read([value, ...words], section, name) {
      const extensions = extensionsIn(words, section);
      if (name === 'addtype' && isPhp(value))
        return extensions.forEach((each) => section.set('cgi.extensions', 'php', each));
      if (name === 'addtype' && !/php-source$/i.test(value)) refuseScriptType(value);
      for (const each of extensions)
        section.set(
          MAPS[name.slice(3)] as string,
          name === 'addtype' ? value : value.toLowerCase().replace(/^x-(gzip)/, '$1'),
          each,
        );
    },
  },
  {
    names: 'RemoveType RemoveCharset RemoveEncoding',
    context: 'fileinfo',
    count: SOME,
    note: 'Those settings, set to `off`',
    read: (extensions, section, name) =>
      extensionsIn(extensions, section).forEach((each) =>
        section.set(MAPS[name.slice(6)] as string, 'off', each),
      ),
  },
  {
    names: 'DirectoryIndex',
    context: 'indexes',
    count: SOME,
    note: '`static.index`',
    read: (names, section) =>
      names.join().toLowerCase() === 'disabled'
        ? section.set('static.index', [])
        : section.add('static.index', ...names),
  },
  {
    names: 'IndexIgnore',
    context: 'indexes',
    count: SOME,
    note: '`static.unlisted`',
    read: (names, section) => section.add('static.unlisted', ...names),
  },
  simple('DirectorySlash', 'static.slashRedirect', 'indexes', isOn),
  simple('FallbackResource', 'static.fallback', 'indexes', (path) =>
    /^disabled$/i.test(path) ? 'off' : path,
  ),
  {
    names: 'Alias AliasMatch',
    count: [1, 2],
    note: '`aliases`',
    read([first, second], section, name) {
      const from =
        second === undefined
          ? locationOf(section)
          : name === 'alias'
            ? { prefix: first }
            : { pattern: translateRegex(first) };
      section.server.add('aliases', { ...from, to: section.path(second ?? first) });
    },
  },
  {
    names: 'ScriptAlias',
    context: 'server',
    count: [2, 2],
    note: 'An alias whose files get 403, with a notice, unless a `SetHandler` sends them to a FastCGI server',
    read([prefix, folder = ''], section) {
      const to = section.path(folder);
      section.add('aliases', { prefix, to });
      section
        .addRule(`${section.translation.current.at} ScriptAlias`, { directory: to })
        .set('cgi.handler', 'refuse');
      section.notice(NOT_RUN);
    },
  },
  {
    names: 'Redirect RedirectMatch RedirectPermanent RedirectTemp',
    context: 'fileinfo',
    count: [1, 3],
    note: '`redirects`',
    read(args, section, name) {
      const given =
        STATUSES.get(args[0].toLowerCase()) ?? (/^\d+$/.test(args[0]) ? wholeNumber(args[0]) : undefined);
      const status = given ?? (name === 'redirectpermanent' ? 301 : 302);
      const rest = args.slice(given === undefined ? 0 : 1);
      const to = status < 400 ? rest.pop() : undefined;
      const [path, extra] = rest;
      if (extra !== undefined || (path === undefined && section.kind !== 'rule'))
        throw new UserError('expected [status] PATH URL, with no URL for a status of 400 or more');
      if (path !== undefined && name !== 'redirectmatch' && /^[^/]|%[\da-f]{2}/i.test(path))
        return section.notice('matches no request: its path must start with a slash, and be unescaped');
      const from =
        path === undefined
          ? { pattern: '^' }
          : name === 'redirectmatch'
            ? { pattern: translateRegex(path) }
            : { prefix: path };
      const isInterpolated = path === undefined && to?.includes('%{');
      const target = isInterpolated ? { expr: translateInterpolation(to as string, section) } : { to };
      section.add('redirects', { ...from, ...target, status });
    },
  },
];
