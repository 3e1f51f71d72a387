import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { relative } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { CODINGS } from '../support/data.ts';
import { apacheManual } from '../support/debian.ts';
import { filesIn, folder } from '../support/folder.ts';

describe('the Apache manual', () => {
  afterEach(stopServers);

  it('decodes to its source in every coding, through every link, from the cache', async () => {
    const [root, cacheDir] = [apacheManual(), folder()];
    // cluster.test.ts compresses a part of it at the usual levels, which are ten times slower.
    const settings = { compression: { br: { best: 6 }, zstd: { best: 9 } } };
    expect((await run(['warm', root, '--cache-dir', cacheDir], { settings })).code).to.equal(0);
    const server = await serve(root, { cacheDir, workers: 2, settings });
    const agent = new Agent({ keepAlive: true });
    const files = filesIn(root);
    expect(files.length).to.be.above(900);

    for (const file of files) {
      const [path, source] = [`/${encodeURI(relative(root, file))}`, readFileSync(file)];
      const isText = /\.(html|css|js)$/.test(file) && source.length >= 300;
      await Promise.all(
        ['identity', ...CODINGS].map(async (coding) => {
          const response = await server.get(path, accepting(coding), { agent });
          expect(response.body.equals(source), `${path} in ${coding}`).to.equal(true);
          if (isText) expect(response.coding, path).to.equal(coding);
        }),
      );
    }
    expect(await server.metric('bellows_compressions_total')).to.equal(0);
    // These pages are EUC-KR and say so themselves. A header must not overrule them.
    expect((await server.get('/ko/')).headers['content-type']).to.equal('text/html');
    agent.destroy();
  });
});
