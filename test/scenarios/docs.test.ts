// Serves every YAML example in the docs, and runs the console block that follows it.
import { exec } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { CHECKOUT, serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { text } from '../support/data.ts';
import { filesIn, folder } from '../support/folder.ts';
import { htdigest, htpasswd } from '../support/logins.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const EXAMPLE = /```(yaml|apache|xml)\n([^`]*)```(?:\s*```console\n([^`]*)```)?/g;

describe('the examples in the docs @slow', () => {
  let app, pem;
  before(() => ({ pem } = certificate()));
  before(async () => (app = await upstream(answering(`<a href="http://Intranet/home">${text(999)}`))));
  afterEach(stopServers);
  after(stopUpstreams);

  for (const page of filesIn(join(CHECKOUT, 'docs')).filter((path) => path.endsWith('.md'))) {
    for (const [index, [, language, settings, transcript = '']] of [
      ...readFileSync(page, 'utf8').matchAll(EXAMPLE),
    ].entries()) {
      it(`run: ${basename(page)}, number ${index + 1}`, async () => {
        const name = { yaml: 'bellows.yaml', apache: 'httpd.conf', xml: 'web.config' }[language];
        const cwd = folder({
          [name]: settings
            .replace(/127\.0\.0\.1:\d+/g, `127.0.0.1:${app.port}`)
            .replace('/run/', `${folder()}/`),
          'public/index.html': 'home',
          'public/app.js': text(5000),
          'public/admin/index.html': 'admin',
          'docs/guide.html': 'guide',
          'cgi-bin/hello': '',
          'users.htpasswd': htpasswd('ada', 'secret'),
          'users.htdigest': htdigest('ada', 'Staff', 'secret'),
          'fullchain.pem': pem.cert,
          'privkey.pem': pem.key,
          'clients-ca.pem': pem.cert,
          'groups.txt': 'editors: ada',
        });
        const server = await serve(undefined, {
          cwd,
          args: ['--config', name, '--host', '127.0.0.1', '--no-warm'],
        });
        expect((await server.admin('/readyz')).status).to.equal(200);
        for (const step of transcript.split(/^\$ /m).slice(1)) {
          const [command, ...expected] = step.trim().split('\n');
          const { stdout } = await promisify(exec)(
            `${command.replace('localhost:8080', `127.0.0.1:${server.port}`)} -s --noproxy '*'`,
          );
          for (const line of expected) expect(stdout).to.include(line);
        }
      });
    }
  }
});
