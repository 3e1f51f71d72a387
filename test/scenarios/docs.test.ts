// Holds the manual to the product: its examples run, its commands exist, and its links resolve.
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { parse } from 'yaml';
import { CHECKOUT, run, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { expectTranscript, serveExample, SETTINGS_LANGUAGES } from '../support/examples.ts';
import { filesIn, folder } from '../support/folder.ts';
import { library } from '../support/library.ts';
import { htdigest, htpasswd } from '../support/logins.ts';
import { anchorsOf, blocksOf, documented, linksOf, PAGES } from '../support/markdown.ts';
import { npmInstalled } from '../support/npm.ts';
import { freePort, launch } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

/** The tutorial has a test that follows it from start to end. */
const BLOCKS = PAGES.filter((page) => page !== 'docs/tutorial.md').flatMap(blocksOf);
/** Blocks in these languages are commands or output. Any other is an example, and needs a test. */
const NOT_EXAMPLES = ['sh', 'console', 'text', 'json', ''];
/** These promise more than that their settings load, so each example needs a test of its own. */
const TASK_PAGES = ['docs/recipes.md', 'docs/nginx.md'];
const AT_ONCE = 3;
const SCRIPT = text(5000);

/** The places of the blocks that other tests ask for. */
function placesWithOwnTest() {
  const call = /documented\(\s*'([^']+)',\s*'([^']+)',\s*'(\w+)',?\s*\)/g;
  return ['scenarios', 'e2e']
    .flatMap((name) => filesIn(join(CHECKOUT, 'test', name)))
    .flatMap((path) => [...readFileSync(path, 'utf8').matchAll(call)])
    .map(([, page, heading, language]) => documented(page, heading, language).place);
}

describe('the examples in the docs @slow', () => {
  let app, files, packages;
  before(async () => {
    const { pem } = certificate();
    app = await upstream(answering(`<a href="http://Intranet/home">${text(999)}`));
    packages = npmInstalled('compression@1', 'hono@4', '@hono/node-server@1');
    files = {
      'public/index.html': 'home',
      'public/app.js': SCRIPT,
      'public/admin/index.html': 'admin',
      'docs/guide.html': 'guide',
      'cgi-bin/hello': '',
      'users.htpasswd': htpasswd('ada', 'secret'),
      'users.htdigest': htdigest('ada', 'Staff', 'secret'),
      'fullchain.pem': pem.cert,
      'privkey.pem': pem.key,
      'clients-ca.pem': pem.cert,
      'groups.txt': 'editors: ada',
    };
  });
  after(() => Promise.all([stopServers(), stopUpstreams()]));

  const withOwnUpstream = (code) => code.replace(/127\.0\.0\.1:\d+/g, `127.0.0.1:${app.port}`);

  /** The library starts the same engine as the command, at a fraction of the cost. */
  async function checkStart(settings) {
    const { serve } = await library('index');
    const own = {
      host: '127.0.0.1',
      port: 0,
      workers: 1,
      admin: { port: 0 },
      cache: { ...settings.cache, dir: folder() },
    };
    const earlier = process.cwd();
    // Relative paths are resolved before serve() first waits.
    process.chdir(folder(files));
    const starting = serve({ ...settings, ...own, background: { ...settings.background, warm: false } });
    process.chdir(earlier);
    const server = await starting;
    const ready = await request(server.adminPort, '/readyz').finally(() => server.close());
    expect(ready.status).to.equal(200);
  }

  async function checkSettings({ language, code, transcript }) {
    const settings = withOwnUpstream(code).replace('/run/', `${folder()}/`);
    if (language === 'yaml' && !transcript) return checkStart(parse(settings));
    const server = await serveExample({ language, code: settings }, { files });
    expect((await server.admin('/readyz')).status).to.equal(200);
    if (transcript) await expectTranscript(transcript, server);
    await server.stop();
  }

  /** A folder in which this checkout is installed, with the other packages that the examples import. */
  function project(program) {
    const cwd = folder({ ...files, 'main.mjs': program });
    const link = (target, name) => symlinkSync(target, join(cwd, 'node_modules', name));
    mkdirSync(join(cwd, 'node_modules'));
    link(CHECKOUT, 'bellows');
    for (const name of ['express', 'serve-static', 'fastify'])
      link(join(CHECKOUT, 'node_modules', name), name);
    for (const name of ['compression', 'hono', '@hono']) link(join(packages, 'node_modules', name), name);
    return cwd;
  }

  /** A program listens on port 3000, and without a transcript has to compress /app.js. A fragment gets an Express `app`. */
  async function checkProgram({ page, code, transcript }) {
    const port = await freePort();
    const program = /\b3000\b/.test(code)
      ? withOwnUpstream(code).replace(/\b3000\b/, port)
      : `const app = (await import('express')).default();\n${code}\napp.listen(${port});`;
    const env = { ...process.env, XDG_CACHE_HOME: folder() };
    const { child, ended, output } = launch(process.execPath, ['main.mjs'], { cwd: project(program), env });
    try {
      const get = () => request(port, '/app.js', accepting('br'));
      await until(() => child.exitCode !== null || get());
      expect(child.exitCode, output.stderr).to.equal(null);
      if (transcript) await expectTranscript(transcript, { port });
      else expect(await get()).to.deep.include({ coding: 'br', body: SCRIPT });
      if (page === 'docs/compression.md') await checkMigration(port, code.includes('bellows/express'));
    } finally {
      child.kill();
      await ended;
    }
  }

  /** The page's check has to tell Bellows from the packages that it replaces. */
  async function checkMigration(port, isBellows) {
    const { code } = documented('docs/compression.md', 'Check that it works', 'console');
    const failure = await expectTranscript(code, { port }).catch((error) => error);
    expect(failure === undefined, failure?.message).to.equal(isBellows);
  }

  const checks = {
    js: checkProgram,
    ...Object.fromEntries(SETTINGS_LANGUAGES.map((name) => [name, checkSettings])),
  };
  const own = placesWithOwnTest();
  const examples = BLOCKS.filter(
    ({ language, place }) => !NOT_EXAMPLES.includes(language) && !own.includes(place),
  );
  const runnable = examples.filter(({ language, page }) => checks[language] && !TASK_PAGES.includes(page));

  it('all have a test', () => {
    expect(examples.filter((block) => !runnable.includes(block)).map(({ place }) => place)).to.deep.equal([]);
  });

  // Each test also starts the next ones, which report their own failures.
  const started = new Map();
  for (const [index, block] of runnable.entries())
    it(`run: ${block.place}`, () => {
      for (const next of runnable.slice(index, index + AT_ONCE)) {
        if (!started.has(next)) started.set(next, checks[next.language](next));
        started.get(next).catch(() => {});
      }
      return started.get(block);
    });
});

describe('the docs @slow', () => {
  const helps = new Map();
  /** The subcommands and the flags in a command's help. */
  async function helpOf(command) {
    const key = command.join(' ');
    if (!helps.has(key)) helps.set(key, (await run([...command, '--help'])).stdout);
    const [options, commands = ''] = helps.get(key).split('\nCommands:');
    return {
      commands: commands.match(/(?<=^ {2})\w+/gm) ?? [],
      flags: options.match(/(?<=^ {2}|^ {2}-\w, )--?[\w-]+/gm),
    };
  }

  /** The words of a command line that Bellows does not know. */
  async function unknownIn(words, command = []) {
    const { commands, flags } = await helpOf(command);
    const [first, ...rest] = words;
    if (commands.length > 0 && /^\w/.test(first ?? ''))
      return commands.includes(first) ? unknownIn(rest, [...command, first]) : [first];
    return words.filter(
      (word) => word.startsWith('-') && word !== '-' && !flags.includes(word.split('=')[0]),
    );
  }

  it('use only commands and flags that exist', async () => {
    const invocation =
      /(?:^|^\$|&&|;|\||\s--|\bnpx|\bsudo(?: -u \S+)?) *(?:\w+=\S+ +)*bellows +([^#|&;>\n]+)/gm;
    const lines = BLOCKS.filter(({ language }) => ['sh', 'console'].includes(language)).flatMap(
      ({ place, code }) =>
        [...code.replaceAll('\\\n', ' ').matchAll(invocation)].map(([, line]) => [place, line]),
    );
    const unknown = [];
    for (const [place, line] of lines)
      for (const word of await unknownIn(line.match(/'[^']*'|"[^"]*"|\S+/g)))
        unknown.push(`${place}: ${word}`);
    expect(unknown).to.deep.equal([]);
    expect(lines.length).to.be.above(10);
    expect(await unknownIn(['cache', 'purge', '--tag', 'a', '--spa'])).to.deep.equal(['--spa']);
    expect(await unknownIn(['cache', 'flush'])).to.deep.equal(['flush']);
  });

  it('link only to files and headings that exist', () => {
    const links = PAGES.flatMap((page) => linksOf(page).map((link) => [page, link]));
    const broken = links.filter(([page, link]) => {
      if (/^\w+:/.test(link)) return false;
      const [path, anchor] = link.split('#');
      const target = path === '' ? page : join(dirname(page), path);
      return (
        !existsSync(join(CHECKOUT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor))
      );
    });
    expect(broken.map((pair) => pair.join(': '))).to.deep.equal([]);
    expect(links.length).to.be.above(100);
  });
});
