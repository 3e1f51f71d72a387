// The commands and a running server, with IIS's files.
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting, exchange } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { configuration, security, server } from '../support/iis.ts';
import { until } from '../support/until.ts';

const RULES = server(`<rewrite><rules>
  <rule name="Drop"><match url="^drop"/><action type="AbortRequest"/></rule>
  <rule name="Page"><match url="^page$"/><action type="Rewrite" url="a.html"/></rule>
</rules></rewrite>`);
const CLOSED = configuration(security('<authorization><add accessType="Deny" users="*"/></authorization>'));

describe("the commands with IIS's files @slow", () => {
  afterEach(stopServers);

  it('serve a web.config, close an aborted connection, and read a new subfolder file at a reload', async () => {
    const root = folder({ 'Web.config': configuration(RULES), 'a.html': text(3000), 'sub/a.txt': 'a' });
    const node = await serve(undefined, { args: ['--config', join(root, 'Web.config'), '--no-warm'] });
    expect(String(await exchange(node.port, 'GET /drop HTTP/1.1\r\nHost: a\r\n\r\n'))).to.equal('');
    expect((await node.get('/PAGE', accepting('gzip'))).headers['content-encoding']).to.equal('gzip');
    expect([(await node.get('/Web.config')).status, (await node.get('/sub/a.txt')).status]).to.deep.equal([
      404, 200,
    ]);

    write(root, { 'sub/web.config': '<configuration>' });
    process.kill(node.pid, 'SIGHUP');
    await until(() => /Not reloaded.*sub\/web.config:1/.test(node.output.stdout));
    write(root, { 'sub/web.config': CLOSED });
    process.kill(node.pid, 'SIGHUP');
    await until(async () => (await node.get('/sub/a.txt')).status === 403);
  });

  it('import one, and explain a URL by either file', async () => {
    const cwd = folder({ 'site/web.config': configuration(RULES), 'site/a.html': 'a' });
    write(cwd, { 'bellows.yaml': (await run(['import', 'site/web.config'], { cwd })).stdout });
    for (const config of ['site/web.config', 'bellows.yaml']) {
      const { stdout } = await run(['explain', '/page', '--offline', '--json', '--config', config], { cwd });
      const { status, steps } = JSON.parse(stdout);
      expect(status).to.equal(200);
      expect(steps.rewrites.join()).to.include('site/web.config:3: Page: applied → /a.html');
    }
  });

  it("check the files in DIR's subfolders", async () => {
    const cwd = folder({ 'web.config': configuration('<appSettings/>') });
    const root = folder({ 'a/web.config': configuration(security('<unknown/>')) });
    const { code, stderr } = await run(['check', root, '--config', 'web.config'], { cwd });
    expect(code).to.equal(1);
    expect(stderr)
      .to.include('warn: web.config:1: <appSettings>')
      .and.include(`bellows: ${root}/a/web.config:1: <unknown>`);
  });
});
