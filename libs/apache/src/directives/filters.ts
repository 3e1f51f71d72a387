// mod_deflate, mod_brotli, mod_filter, mod_gzip, mod_xsendfile and mod_replace.
import { translateRegex, UserError, type Filter } from '@bellows/config';
import type { Section } from '../section.ts';
import {
  choice,
  extensionsIn,
  isOn,
  simple,
  SOME,
  TWO_OR_MORE,
  wholeNumber,
  type Directive,
} from './directive.ts';
import { NOT_RUN } from './handlers.ts';

const KINDS = ['compression.static', 'compression.dynamic'];
export const isCompressor = (name: string): boolean => /^(deflate|brotli_compress|gzip)$/i.test(name);
const definedFilters = (): Map<string, Filter> => new Map();

/** Checks a list such as `INFLATE;DEFLATE`. */
function filtersIn(
  list: string,
  section: Section,
  others: 'allowed' | 'refused',
): { compresses: boolean; inflates: boolean; replaces: string[] } {
  const names = list.split(';').filter((name) => name !== '' && !/^none$/i.test(name));
  const replaces = names.filter((name) => section.main.state(definedFilters).has(name));
  const inflates = names.some((name) => /^inflate$/i.test(name));
  const unknown = names.find(
    (name) =>
      !isCompressor(name) && (others === 'refused' || !(replaces.includes(name) || /^inflate$/i.test(name))),
  );
  if (unknown !== undefined)
    throw new UserError(
      `the filter ${unknown} is not supported here. DEFLATE and BROTLI_COMPRESS are, and with SetOutputFilter also INFLATE and mod_replace's`,
    );
  return { compresses: names.some(isCompressor), inflates, replaces };
}

export function addTypes(section: Section, ...types: string[]): void {
  for (const kind of KINDS)
    section.add(
      `${kind}.types`,
      ...types.filter((type) => !(section.get(`${kind}.types`) as string[] | undefined)?.includes(type)),
    );
}

function filterNamed(name: string, section: Section): Filter {
  const filter = section.main.state(definedFilters).get(name);
  if (!filter) throw new UserError(`no ReplaceFilterDefine before it defines ${JSON.stringify(name)}`);
  return filter;
}

const replacement = (text = ''): string =>
  text.replace(/\\(\d)|\$(?!\d)/g, (_, group: string | undefined) => `$${group ?? '$'}`);

function readGzipItem([kind, ...words]: string[], section: Section, name: string): void {
  const [includes, source] = [name.endsWith('include'), words.join(' ')];
  const item = choice(kind, 'mime', 'file', 'uri', 'reqheader', 'rspheader', 'handler');
  const [, header, value = ''] = /^\^?([\w-]+):\s*(.*)$/.exec(source) ?? [];
  if (item === 'handler' || (item === 'rspheader' && !includes && /^content-encoding$/i.test(header ?? '')))
    return section.notice('makes no difference here', `${name} ${item}`);
  if (item === 'mime' || (item === 'rspheader' && /^content-type$/i.test(header ?? '')))
    return addTypes(section, `${includes ? '' : '!'}~${translateRegex(item === 'mime' ? source : value)}`);
  if (item === 'file' || item === 'uri') {
    const pattern = translateRegex(source);
    if (!includes)
      return section.add('variables', { when: { request: 'path', matches: pattern }, set: ['no-gzip'] });
    const rule = section.addRule(section.translation.current.at, { pattern });
    return KINDS.forEach((each) => rule.set(`${each}.allTypes`, true));
  }
  if (item === 'rspheader' || includes || header === undefined)
    throw new UserError(
      'only mime, file and uri, and the exclusion of a reqheader "Name: pattern", are supported',
    );
  section.add('variables', { when: { header, matches: translateRegex(value) }, set: ['no-gzip'] });
}

export const FILTERS: Directive[] = [
  {
    names: 'SetOutputFilter',
    context: 'fileinfo',
    note: '`DEFLATE` and `BROTLI_COMPRESS` are `allTypes`, `INFLATE` is `inflate.responses`, and a defined filter is `replace.use`',
    read([list], section) {
      const { compresses, inflates, replaces } = filtersIn(list, section, 'allowed');
      for (const kind of KINDS) section.set(`${kind}.allTypes`, compresses);
      section.set('inflate.responses', inflates ? 'always' : 'never');
      section.set('replace.use', replaces);
    },
  },
  {
    names: 'AddOutputFilterByType',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: 'The `types` of `compression.static` and `dynamic`',
    read: ([list, ...types], section) =>
      void (filtersIn(list, section, 'refused').compresses && addTypes(section, ...types)),
  },
  {
    names: 'AddOutputFilter RemoveOutputFilter',
    context: 'fileinfo',
    count: SOME,
    note: 'The `byExtension` of `compression.static` and `dynamic`, and for `INFLATE` a rule',
    read(args, section, name) {
      const [list = '', ...extensions] = name === 'addoutputfilter' ? args : ['', ...args];
      const { compresses } = filtersIn(list.replace(/inflate|includes/gi, ''), section, 'refused');
      const inflates = /inflate/i.test(list);
      const hasIncludes = /includes/i.test(list);
      if (hasIncludes) section.notice(NOT_RUN, 'AddOutputFilter INCLUDES');
      for (const each of extensionsIn(extensions, section)) {
        if (hasIncludes) section.set('cgi.extensions', 'refuse', each);
        for (const kind of KINDS) section.set(`${kind}.byExtension`, compresses, each);
        if (inflates)
          section
            .addRule(section.translation.current.at, { pattern: translateRegex(`\\.\\Q${each}\\E$`, true) })
            .set('inflate.responses', 'always');
      }
    },
  },
  simple(
    'SetInputFilter',
    'inflate.requests',
    'fileinfo',
    (name) => choice(name, 'deflate', 'none') === 'deflate',
  ),
  {
    names: 'DeflateCompressionLevel mod_gzip_compression_level',
    context: 'all',
    note: 'The `quick` level of gzip and deflate',
    read: ([level], section) =>
      ['gzip', 'deflate'].forEach((coding) => section.set(`compression.${coding}.quick`, wholeNumber(level))),
  },
  simple('BrotliCompressionQuality', 'compression.br.quick', 'all', wholeNumber),
  simple('DeflateInflateLimitRequestBody', 'inflate.maxSize', 'all', (word) => wholeNumber(word) || 'off'),
  simple('DeflateInflateRatioLimit', 'inflate.maxRatio', 'all', wholeNumber),

  {
    names: 'mod_gzip_on',
    context: 'fileinfo',
    note: 'The `enabled` of `compression.static` and `dynamic`. Without it, the `mod_gzip_item` directives apply.',
    read: ([word], section) => KINDS.forEach((kind) => section.set(`${kind}.enabled`, isOn(word))),
  },
  {
    names: 'mod_gzip_item_include mod_gzip_item_exclude',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: '`types` for `mime`; a rule or `no-gzip` for `file`, `uri` and `reqheader`',
    read: readGzipItem,
  },
  simple('mod_gzip_minimum_file_size', 'compression.minSize', 'fileinfo', wholeNumber),
  simple(
    'mod_gzip_maximum_file_size',
    'compression.maxSize',
    'fileinfo',
    (word) => wholeNumber(word) || 'off',
  ),
  simple('mod_gzip_min_http', 'compression.http10', 'fileinfo', (word) => wholeNumber(word) <= 1000),

  simple('XSendFile', 'sendfile.enabled', 'fileinfo', isOn),
  {
    names: 'XSendFilePath',
    context: 'fileinfo',
    count: SOME,
    note: '`sendfile.folders`',
    read: (paths, section) => section.add('sendfile.folders', ...paths.map((path) => section.path(path))),
  },
  {
    names: 'XSendFileAllowAbove',
    context: 'fileinfo',
    note: 'Adds the `DocumentRoot` to `sendfile.folders`',
    read([word], section) {
      if (!isOn(word)) return;
      section.translation.defer(() => {
        const root = section.server.get('root') ?? section.main.get('root');
        if (root === undefined)
          section.notice('has no effect without a DocumentRoot in the same file. Use XSendFilePath');
        else section.add('sendfile.folders', root);
      });
    },
  },

  {
    names: 'ReplaceFilterDefine',
    context: 'fileinfo',
    count: SOME,
    note: '`replace.filters`',
    read([name, ...options], section) {
      const filter: Filter = {};
      for (const option of options) {
        if (/^intype=/i.test(option)) filter.types = [option.slice('intype='.length)];
        else filter.ignoreCase = choice(option, 'caseignore') === 'caseignore';
      }
      section.main.state(definedFilters).set(name, filter);
      section.set('replace.filters', filter, name);
    },
  },
  {
    names: 'ReplacePattern',
    context: 'fileinfo',
    count: [3, 3],
    note: "The filter's `body`",
    read([name, source = '', text], section) {
      const own = (section.get('replace.filters') as Record<string, Filter> | undefined) ?? {};
      const filter = Object.hasOwn(own, name)
        ? (own[name] as Filter)
        : structuredClone(filterNamed(name, section));
      (filter.body ??= []).push({ matches: translateRegex(source), with: replacement(text) });
      section.set('replace.filters', filter, name);
    },
  },
  {
    names: 'HeaderReplacePattern RequestHeaderPattern',
    context: 'fileinfo',
    count: [3, 4],
    note: 'An `editAll` in `headers` or `requestHeaders`, which needs no switching on',
    read(args, section, name) {
      const [header, source = '', text] = args.slice(-3);
      const ignoreCase = args.length === 4 && filterNamed(args[0], section).ignoreCase;
      section.add(name.startsWith('request') ? 'requestHeaders' : 'headers', {
        editAll: header,
        matches: translateRegex(source, ignoreCase),
        value: replacement(text).replaceAll('%', '%%'),
      });
    },
  },
];
