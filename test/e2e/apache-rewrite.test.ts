// Rewrites, expressions and PHP: on Debian's Apache, on Bellows, and on Bellows after `import`, with one php-fpm.
import { expect } from 'chai';
import { htpasswd } from '../support/logins.ts';
import { startPhp } from '../support/php.ts';
import { requirePrograms } from '../support/programs.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';
import { answerTo, expectAlike, PROBE } from './apache/answers.ts';
import { guideSites } from './apache/guide.ts';
import { PHP_CASES, ROUTED_CASES } from './apache/php-cases.ts';
import { randomSites } from './apache/random-rules.ts';
import { REWRITE_CASES } from './apache/rewrite-cases.ts';
import { openFolder, startAll, stopAll } from './apache/servers.ts';
import { startSites } from './apache/sites.ts';

const SEED = Number(process.env.SEED ?? 1);
const RANDOM_SITES = Number(process.env.SITES ?? 60);

describe('Bellows beside Apache, with rewrites and PHP', () => {
  let php, defines;
  before(async () => {
    requirePrograms({ htpasswd: 'apache2-utils' });
    php = await startPhp({ settings: 'security.limit_extensions = .php .inc' });
    const app = await upstream(({ method, url }, response) =>
      response.writeHead(200, { 'content-type': 'text/plain' }).end(`${method} ${url}`),
    );
    defines = {
      SOCKET: php.socket,
      PHP: php.address,
      APP: app.url,
      OTHER: openFolder({ 'in/o.txt': 'other', 'secret.txt': 'secret' }),
      KEYS: openFolder({ users: htpasswd('ada', 'pw') + htpasswd('bob', 'pw') }),
    };
  });
  after(() => Promise.all([php.stop(), stopUpstreams()]));

  describe('known recipes', () => {
    const cases = { ...REWRITE_CASES, ...PHP_CASES };
    let sites;
    before(async () => (sites = await startSites(Object.values(cases), defines)));
    after(stopAll);
    for (const [name, site] of Object.entries(cases))
      it(`answers alike with ${name}`, () => expectAlike(sites.ports, sites.linesOf(site)));
  });

  describe('other ways to PHP', () => {
    afterEach(stopAll);
    for (const [name, directives] of Object.entries(ROUTED_CASES))
      it(`answers alike with ${name}`, async () => {
        const ROOT = openFolder({ 'index.php': PROBE, 'sub/a b.php': PROBE, 'a.png': PROBE });
        const ports = await startAll(`DirectoryIndex index.php\n${directives}`, { ...defines, ROOT });
        // The other variables differ between Apache's own ways, since php-fpm has to guess them from a "proxy:" path.
        const answer = async (line, port) => {
          const { status, body } = await answerTo(line, port);
          const { SCRIPT_FILENAME, SCRIPT_NAME, PATH_INFO, QUERY_STRING, REQUEST_URI } = body;
          return status === 200
            ? { file: SCRIPT_FILENAME.replace('//', '/'), SCRIPT_NAME, PATH_INFO, QUERY_STRING, REQUEST_URI }
            : 'refused';
        };
        await expectAlike(
          ports,
          ['/', '/index.php?a=1', '/index.php/a/b?c', '/gone.php', '/a.png/x.php'],
          answer,
        );
        expect(await answer('/sub/a%20b.php', ports[1])).to.include({ SCRIPT_NAME: '/sub/a b.php' });
      });
  });

  describe('many rule sets', () => {
    afterEach(stopAll);
    async function expectAllAlike(all) {
      const sites = await startSites(all, defines);
      const failures = [];
      // Where rules loop and the path grows, Apache may reach the limit of a file name first, and give 403.
      const answer = async (line, port) => {
        const [own, ours] = await Promise.all([answerTo(line, port), answerTo(line, sites.ports[1])]);
        return ours.status === 500 && [403, 500].includes(own.status) ? 'a loop' : own;
      };
      for (const site of all)
        await expectAlike(sites.ports, sites.linesOf(site), answer).catch(({ message, actual }) =>
          failures.push({ server: site.server, ...site.files, message, actual }),
        );
      expect(failures).to.deep.equal([]);
    }

    it("answers alike with the examples of Apache's rewrite guide", async () => {
      const all = guideSites();
      expect(all.length).to.be.above(100);
      await expectAllAlike(all);
    });

    it(`answers alike with ${RANDOM_SITES} random ones, from seed ${SEED}`, () =>
      expectAllAlike(randomSites(SEED, RANDOM_SITES)));
  });
});
