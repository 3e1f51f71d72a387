import { opendir } from 'node:fs/promises';
import { formatSize } from '@bellows/config';
import { HttpError, type Reply } from '@bellows/http';
import type { DocumentRoot } from './document-root.ts';

const MAX_ENTRIES = 5000;

export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

function row(name: string, ...cells: string[]): string {
  const href = `./${encodeURIComponent(name.replace(/\/$/, ''))}${name.endsWith('/') ? '/' : ''}`;
  return `<tr><td><a href="${escapeHtml(href)}">${escapeHtml(name)}</a><td>${cells.join('<td>')}`;
}

/** Renders a directory listing of the servable entries in the folder at `path`. `title` is its URL path. */
export async function listFolder(
  root: DocumentRoot,
  path: string,
  title: string,
  isShown: (name: string) => boolean,
): Promise<Reply> {
  const real = root.resolve(path);
  if (real === undefined) throw new HttpError(404);
  const entries: { name: string; cells: string[] }[] = [];
  let seen = 0;
  for await (const entry of await opendir(real)) {
    if (++seen > MAX_ENTRIES) break;
    const stats = root.resolve(path + entry.name) === undefined ? undefined : root.stat(path + entry.name);
    const name = entry.name + (stats?.isDirectory() ? '/' : '');
    if (!stats || !(stats.isFile() || stats.isDirectory()) || !isShown(name)) continue;
    entries.push({
      name,
      cells: [
        stats.isFile() ? formatSize(stats.size) : '',
        stats.mtime.toISOString().slice(0, 16).replace('T', ' '),
      ],
    });
  }
  const rows = entries
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(({ name, cells }) => row(name, ...cells));
  const body = Buffer.from(
    [
      '<!doctype html><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">',
      `<title>Index of ${escapeHtml(title)}</title><h1>Index of ${escapeHtml(title)}</h1><table cellpadding="4">`,
      ...(title === '/' ? rows : [row('../'), ...rows]),
      `</table>${seen > MAX_ENTRIES ? `<p>Only ${MAX_ENTRIES} entries are shown.` : ''}\n`,
    ].join('\n'),
  );
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    'content-length': String(body.length),
    'cache-control': 'private, no-cache',
  };
  return { status: 200, headers, body, source: 'file', outcome: 'none' };
}
