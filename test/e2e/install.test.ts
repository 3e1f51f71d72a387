// Bellows as people get it: outside the checkout, on both versions of Node.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { attach, CHECKOUT, serve, start, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { node20Folder } from '../support/node20.ts';

const page = text(20_000);

/** The environment of a user's shell with this Node first: nothing of npm's, and nothing of the checkout's. */
function shellWith(nodeFolder) {
  const path = process.env.PATH.split(delimiter).filter((entry) => !entry.includes('node_modules'));
  const own = Object.keys(process.env).filter((name) => /^(npm_|INIT_CWD|TURBO_HASH|NODE$)/.test(name));
  return {
    ...Object.fromEntries(own.map((name) => [name, undefined])),
    PATH: [nodeFolder, ...path].join(delimiter),
  };
}

function shell(env, cwd, command, ...args) {
  return execFileSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim();
}

describe('installing', () => {
  const shells = {};
  let repository, clone;

  before(() => {
    shells[24] = shellWith(dirname(process.execPath));
    shells[20] = shellWith(node20Folder());

    // The working tree as a repository of its own, so that uncommitted changes are tested too.
    repository = folder();
    const files = shell({}, CHECKOUT, 'git', 'ls-files', '-co', '--exclude-standard').split('\n');
    for (const file of files.filter((name) => existsSync(join(CHECKOUT, name))))
      cpSync(join(CHECKOUT, file), join(repository, file));
    const git = (...args) =>
      shell({}, repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
    git('init');
    git('add', '.');
    git('commit', '-m', 'Snapshot');
    clone = folder();
    git('clone', '.', clone);
  });
  afterEach(stopServers);

  it('serves the example, or a given folder, with `npm start` in a fresh clone on Node 20', async () => {
    const mine = folder({ 'index.html': page });
    for (const given of [[], [mine]]) {
      const args = ['start', '--', ...given, '--port', 0, '--admin-port', 0];
      const server = await attach(start(args, { command: ['npm'], cwd: clone, env: shells[20] }), 300_000);
      const response = await server.get('/', accepting('zstd')).finally(() => process.kill(server.pid));
      await server.ended;
      expect(response.coding).to.equal('zstd');
      expect(String(response.body)).to.include(given.length > 0 ? String(page) : 'Bellows');
    }
  });

  const sources = {
    'npm pack': [
      [24, 20],
      () => join(clone, JSON.parse(shell(shells[24], clone, 'npm', 'pack', '--json'))[0].filename),
    ],
    // npm builds the package for each such install, so only the older Node does one.
    'a git URL': [[20], () => `git+file://${repository}`],
  };
  for (const [name, [versions, source]] of Object.entries(sources)) {
    let installing;
    /** Installs for all versions at once, since each takes one core. Resolves to their prefixes. */
    const install = async (from) => {
      const prefixes = Object.fromEntries(versions.map((version) => [version, folder()]));
      const args = ['install', '--global', '--install-links', '--no-audit', from];
      await Promise.all(
        Object.entries(prefixes).map(([version, cwd]) =>
          promisify(execFile)('npm', [...args, '--prefix', cwd], {
            cwd,
            env: { ...process.env, ...shells[version] },
          }),
        ),
      );
      return prefixes;
    };
    for (const version of versions) {
      it(`serves when installed from ${name} on Node ${version}`, async () => {
        const [env, prefix] = [shells[version], (await (installing ??= install(source())))[version]];
        expect(shell(env, prefix, 'node', '--version')).to.include(`v${version}.`);

        const server = await serve(folder({ 'index.html': page }), {
          command: [join(prefix, 'bin/bellows')],
          env,
          args: ['--no-warm'],
        });
        expect(await server.get('/', accepting('br'))).to.deep.include({ coding: 'br', body: page });
        await server.afterJobs(1);
        await server.get('/', accepting('br'));
        expect([await server.outcomes('quick'), await server.outcomes('hit')]).to.deep.equal([1, 1]);
        expect((await server.get('/', accepting('zstd'))).coding).to.equal(
          version === 24 ? 'zstd' : 'identity',
        );
        expect(server.logs().filter(({ msg }) => msg.includes('has no zstd'))).to.have.length(
          version === 24 ? 0 : 1,
        );
      });
    }
  }
});
