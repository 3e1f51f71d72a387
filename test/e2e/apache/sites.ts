// Many small sites on one Apache and one Bellows. Each is a virtual host with a root of its own, and PHP.
import { join } from 'node:path';
import { write } from '../../support/folder.ts';
import { PROBE } from './answers.ts';
import { openFolder, startAll } from './servers.ts';

const PAGES =
  'a.html b.html a.css a.png empty/x.txt sub/index.html sub/a.html sub/deep/a.html private/a.html';
const SCRIPTS = 'index.php p.php sub/p.php app/index.php';

/** A site is `{ server, files, requests }`. `@ROOT` in its text is its root. Resolves to the ports and its requests. */
export async function startSites(sites, defines) {
  const top = openFolder();
  const hosts = sites.map(({ server = '', files = {} }, index) => {
    const root = join(top, `site${index}`);
    const own = Object.entries(files).map(([name, text]) => [
      name,
      text.replaceAll('@ROOT', root).replace(/\$\{([A-Z]+)\}/g, (_, key) => defines[key]),
    ]);
    write(root, {
      ...Object.fromEntries(PAGES.split(' ').map((name) => [name, name])),
      ...Object.fromEntries(SCRIPTS.split(' ').map((name) => [name, PROBE])),
      ...Object.fromEntries(own),
    });
    return `<VirtualHost *>\nServerName s${index}.test\nServerAlias *.s${index}.test\nDocumentRoot ${root}\n${server.replaceAll('@ROOT', root)}\n</VirtualHost>`;
  });
  const shared = `DirectoryIndex index.html index.php
    <Directory ${top}>\nAllowOverride All\n</Directory>
    <FilesMatch \\.php$>\nSetHandler "proxy:unix:\${SOCKET}|fcgi://localhost"\n</FilesMatch>`;
  const ports = await startAll(`${shared}\n${hosts.join('\n')}`, { ...defines, ROOT: top });
  const withHost = (line, index) =>
    line.includes('@HOST')
      ? line.replace('@HOST', `s${index}.test`)
      : line.replace(/(?= # )|$/, ` | Host: s${index}.test`);
  return { ports, linesOf: (site) => site.requests.map((line) => withHost(line, sites.indexOf(site))) };
}
