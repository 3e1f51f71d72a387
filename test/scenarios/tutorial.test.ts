// Follows docs/tutorial.md as a reader would. Only the ports differ.
import { once } from 'node:events';
import { connect } from 'node:net';
import { chmodSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { escapeRegExp } from '@bellows/config';
import { expect } from 'chai';
import { attach, CHECKOUT, COMMAND, start } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';

/** A code block, or the sentence that ends the application. */
const STEP = /```(\w+)\n([^]*?)\n```|^Stop the application with Ctrl-C/gm;

describe('the tutorial @slow', () => {
  const running = [];
  after(() => Promise.all(running.map(({ child, ended }) => (child.kill(), ended))));

  it('gives the output that it shows', async function () {
    this.timeout(180_000);
    const ports = { 8080: await freePort(), 9080: await freePort(), 3000: await freePort() };
    const page = readFileSync(join(CHECKOUT, 'docs/tutorial.md'), 'utf8').replace(
      /\b(8080|9080|3000)\b/g,
      (port) => ports[port],
    );
    const bin = folder({ bellows: `#!/bin/sh\nexec ${COMMAND.map((word) => `'${word}'`).join(' ')} "$@"` });
    chmodSync(join(bin, 'bellows'), 0o755);
    const env = {
      PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter),
      BELLOWS_PORT: ports[8080],
      BELLOWS_ADMIN_PORT: ports[9080],
      BELLOWS_BACKGROUND_NICE: 0,
      no_proxy: '*',
    };
    const options = { command: ['sh', '-c'], cwd: folder(), env };
    let server,
      app,
      checked = 0;

    async function check(command, lines) {
      const { stdout, stderr } = await start([command], options).ended;
      for (const line of lines)
        expect(stdout + stderr, command).to.match(
          new RegExp(
            line
              .split('…')
              .map((part) => escapeRegExp(part.trim()))
              .join('.*'),
          ),
        );
      checked += lines.length;
    }

    for (const [, language, text] of page.matchAll(STEP)) {
      if (language === undefined) {
        app.child.kill('SIGINT');
        await app.ended;
      } else if (text.startsWith('bellows serve')) {
        running.push(start([`exec ${text}`], options));
        server = await attach(running.at(-1));
        await server.afterJobs(4);
      } else if (text.startsWith('node ')) {
        running.push((app = start([`exec ${text}`], options)));
        await until(() => once(connect(ports[3000], '127.0.0.1').end(), 'connect'));
      } else if (language === 'sh') {
        expect(await start([`set -e\n${text}`], options).ended).to.include({ code: 0 });
      } else {
        for (const step of text.split(/^\$ /m).slice(1)) {
          const [command, ...lines] = step.trim().split('\n');
          await check(command, lines);
        }
      }
    }
    expect(checked).to.be.above(15);
    const { problems } = await server.api('stats');
    expect(problems.map(({ message }) => message).join()).to.include(`127.0.0.1:${ports[3000]}`);
  });
});
