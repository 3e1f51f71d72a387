// <httpErrors>.
import { posix } from 'node:path';
import type { Tree } from '@bellows/config';
import { asBytes, escapeBytes, escapePath } from '@bellows/http';
import { isWindowsPath, type Element } from '../element.ts';
import type { Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

type Page = string | { expr: string };

/** -1 stands for every substatus. */
const keyOf = ({ values: { statusCode = '', subStatusCode = '-1' } }: Element): string =>
  `${statusCode.trim()}.${subStatusCode.trim()}`;

function pageOf(entry: Element, mode: string, translation: Translation): Page | undefined {
  const { path: given = '', prefixLanguageFilePath: prefix } = entry.values;
  if (mode === 'File' && (prefix || isWindowsPath(given))) {
    translation.report.notice(
      entry.at,
      '<error>',
      "a page outside the site, or one by language, is not read. Bellows' own is sent",
    );
    return undefined;
  }
  const url = given.trim().replaceAll('\\', '/').replace(/^~\//, '/');
  if (/^https?:\/\//i.test(url)) {
    if (mode === 'Redirect') return escapeBytes(asBytes(url));
    translation.problem(entry, `a URL with a host needs responseMode="Redirect"`);
    return undefined;
  }
  const escaped = mode === 'File' ? escapePath(url) : escapeBytes(asBytes(url));
  const [name = '', query = ''] = escaped.split(/(?=\?)(.*)/s);
  const path = posix.join('/', name.startsWith('/') ? '' : escapePath(entry.folder), name) + query;
  if (mode !== 'Redirect') return path;
  return { expr: `%{REQUEST_SCHEME}://%{HTTP_HOST}${path.replace(/[$%]/g, '\\$&')}` };
}

export function errorsOf({ server }: Scope, translation: Translation): Tree {
  const errors = server.child('httpErrors');
  if (!errors.last()) return {};
  const isOn = errors.text('errorMode') !== 'Detailed';
  const table = errors.table(keyOf, 'error');
  const pages = new Map<string, Page>();
  for (const [key, entry] of table) {
    const [status = '', substatus] = key.split('.');
    if (!/^[45]\d\d$/.test(status)) {
      if (entry) translation.problem(entry, `${JSON.stringify(status)} is not a status from 400 to 599`);
    } else if (substatus !== '-1' && substatus !== '0') {
      if (entry) translation.notice(entry, `no effect: Bellows has no substatus such as ${key}`);
    } else {
      const chosen = isOn ? (table.get(`${status}.0`) ?? table.get(`${status}.-1`)) : undefined;
      const mode = chosen?.values.responseMode ?? errors.text('defaultResponseMode') ?? 'File';
      pages.set(status, (chosen && pageOf(chosen, mode, translation)) ?? 'default');
    }
  }
  const existing = errors.text('existingResponse');
  const replaced = [...pages].flatMap(([status, page]) =>
    existing === 'Replace' && page !== 'default' ? Number(status) : [],
  );
  const hasReplaced = errors.elements.some(({ values }) => values.existingResponse === 'Replace');
  return { errorDocuments: Object.fromEntries(pages), proxy: hasReplaced ? { errors: replaced } : undefined };
}
