// Debian's own Apache configuration and its web applications: on Apache, on Bellows, and on Bellows after `import`.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect } from 'chai';
import { run } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { request } from '../support/client.ts';
import { startPhp } from '../support/php.ts';
import { freePort } from '../support/processes.ts';
import { answerTo, expectAlike, PROBE } from './apache/answers.ts';
import { debianConfig, debianEnvironment, installApplications } from './apache/debian.ts';
import { openFolder, startApache, startBellows, stopAll } from './apache/servers.ts';

/** Each application's URL path, its folder, and requests beyond its files. */
const APPLICATIONS = {
  DokuWiki: [
    '/dokuwiki',
    '/usr/share/dokuwiki',
    [
      '/wiki:syntax?do=edit',
      '/_media/wiki:a%20b.png',
      '/_export/raw/start',
      '/sites/a/doku.php',
      '/data/pages/start.txt',
    ],
  ],
  MediaWiki: [
    '/mediawiki',
    '/var/lib/mediawiki',
    ['/index.php/Main_Page/%C3%84?action=edit', '/rest.php/v1/page/A'],
  ],
  Roundcube: [
    '/roundcube',
    '/var/lib/roundcube/public_html',
    ['/?_task=mail', '/favicon.ico', '/config/a.php', '/README.md', '/0123456789abcdef/'],
  ],
  phpMyAdmin: ['/phpmyadmin', '/usr/share/phpmyadmin', ['/index.php?route=/sql']],
  WordPress: [
    '',
    '/usr/share/wordpress',
    [
      '/2026/12/hello/?a',
      '/wp-json/wp/v2',
      '/wp-content/plugins/akismet/akismet.php',
      '/wp-content/plugins/akismet/_inc/akismet.css',
    ],
    'blog0.test',
  ],
  'WordPress as a network': ['', '/usr/share/wordpress', ['/files/2026/a.png', '/about/'], 'blog1.test'],
};
/** Of each folder, to this depth, it asks for the folder itself and for some of its files. */
const [DEPTH, FILES] = [3, 6];

let typed;

/**
 * Bellows sends no `Content-Language`, gives its own redirects no lifetime, and has a type for more extensions than
 * /etc/mime.types lists.
 */
async function answerWithoutExtras(line, port) {
  const answer = await answerTo(line, port);
  delete answer.headers['content-language'];
  if (answer.status === 301) for (const name of ['expires', 'cache-control']) delete answer.headers[name];
  const extension = /\.(\w+)( |$)/.exec(line)?.[1] ?? 'html';
  if (!(typed ??= new Set(readFileSync('/etc/mime.types', 'utf8').split(/\s+/))).has(extension))
    delete answer.headers['content-type'];
  return answer;
}

function pathsIn(folder, url, depth = 0) {
  const names = readdirSync(folder).filter((name) => !name.startsWith('.'));
  const isFolder = (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory();
  const files = names.filter((name) => !isFolder(name)).slice(0, depth === 0 ? Infinity : FILES);
  const folders = depth < DEPTH ? names.filter(isFolder).slice(0, depth === 0 ? Infinity : FILES) : [];
  const reasonFor = (name) =>
    !existsSync(join(folder, name)) ? ' # broken links' : /\.php\.dist$/.test(name) ? ' # script source' : '';
  return [
    ...[url, `${url}/`, `${url}/missing`].filter(Boolean),
    ...files.map((name) => `${url}/${encodeURIComponent(name)}${reasonFor(name)}`),
    ...folders.flatMap((name) =>
      pathsIn(join(folder, name), `${url}/${encodeURIComponent(name)}`, depth + 1),
    ),
  ];
}

describe("Debian's Apache configuration", () => {
  let php, config, envs, ports, tls;
  before(async () => {
    installApplications();
    // Unless the request says otherwise, the probe answers in place of the application.
    const prepended = openFolder({
      'probe.php': `<?php if (!isset($_SERVER["HTTP_X_RUN"])) { require __DIR__ . "/show.php"; exit; }`,
      'show.php': PROBE,
    });
    php = await startPhp({
      user: 'www-data',
      settings: `php_admin_value[auto_prepend_file] = ${prepended}/probe.php`,
    });
    tls = certificate();
    config = debianConfig(php.socket, tls);
    envs = await Promise.all(
      [0, 1, 2].map(async () => debianEnvironment(await freePort(), await freePort())),
    );
    const [ours] = await Promise.all([
      startBellows(config, envs[1], envs[2]),
      startApache(config, envs[0].PORT, envs[0]),
    ]);
    ports = [envs[0].PORT, ...ours.map(({ port }) => port)];
  });
  after(() => Promise.all([stopAll(), php.stop()]));

  for (const [name, [url, folder, extras, host]] of Object.entries(APPLICATIONS))
    it(`answers alike for ${name}`, async () => {
      const paths = [...pathsIn(folder, url), ...extras.map((path) => url + path)];
      expect(paths).to.have.length.above(50);
      await expectAlike(
        ports,
        paths.map((path) => (host ? path.replace(/(?= # )|$/, ` | Host: ${host}`) : path)),
        answerWithoutExtras,
      );
    });

  it('answers alike for the default site', () =>
    expectAlike(ports, [
      '/',
      '/index.html | Accept-Encoding: gzip',
      '/missing.php',
      '/.htaccess',
      '/icons/blank.gif',
      '/a.phps',
    ]));

  it('runs the applications that need no database', async () => {
    for (const [path, text] of [
      ['/dokuwiki/wiki:syntax', 'Formatting Syntax'],
      ['/mediawiki/', 'LocalSettings.php'],
    ])
      for (const port of ports)
        expect(String((await request(port, path, { 'x-run': '1' })).body), path).to.include(text);
  });

  it("tells PHP the same over TLS, with certbot's options", async () => {
    const NAMES =
      'HTTPS REQUEST_SCHEME SCRIPT_NAME SSL_TLS_SNI SSL_PROTOCOL SSL_CLIENT_VERIFY SSL_SERVER_S_DN'.split(
        ' ',
      );
    const seenOn = async ({ TLS_PORT: port }) => {
      const options = {
        host: '127.0.0.1',
        servername: 'localhost',
        headers: { host: 'localhost' },
        ca: tls.pem.cert,
        agent: false,
      };
      const seen = await json(
        await new Promise((resolve, reject) =>
          get({ ...options, port, path: '/phpmyadmin/' }, resolve).on('error', reject),
        ),
      );
      return NAMES.map((name) => seen[name]);
    };
    const [theirs, ...ours] = await Promise.all(envs.map(seenOn));
    expect(theirs).not.to.include(undefined);
    expect(ours).to.deep.equal([theirs, theirs]);
  });

  it('is checked, with a notice for what has no effect', async () => {
    const check = (env) => run(['check', '--config', config], { env });
    const bare = await check({ PORT: '1', TLS_PORT: '2' });
    expect([bare.code, bare.stderr]).to.satisfy(
      ([code, text]) => code === 1 && /CustomLog: .*envvars/.test(text),
    );
    const { code, stderr } = await check(envs[1]);
    expect([code, stderr.split('\n').length < 40], stderr).to.deep.equal([0, true]);
    expect(stderr)
      .to.match(/LoadModule.*only tunes/)
      .and.match(/status.conf:\d+: SetHandler server-status/)
      .and.match(/<IfModule mod_cgi.c>: skipped/);
    expect((await answerTo('/server-status', ports[1])).status).to.equal(404);
  });
});
