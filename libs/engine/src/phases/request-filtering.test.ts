import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadPathModules } from '@bellows/rules';
import { text } from '../../../../test/support/data.ts';
import { engineWith, loadedEngineWith } from '../../../../test/support/engine.ts';
import { folder, write } from '../../../../test/support/folder.ts';
import { closeNodes, nodeWith } from '../../../../test/support/in-process-node.ts';
import { configWith } from '../../../../test/support/in-process.ts';
import { until } from '../../../../test/support/until.ts';

describe('request filtering and ignoreCase', () => {
  const requestFiltering = { hiddenSegments: ['Data'] };
  afterEach(closeNodes);

  it('load their code only where they are set, and never run without it', async () => {
    expect(await loadPathModules(configWith())).to.deep.equal({});
    const settings = { root: folder(), rules: [{ path: '/a', requestFiltering }] };
    expect(await loadPathModules(configWith(settings))).to.have.all.keys('RequestFilter');
    expect(() => engineWith({ root: folder(), requestFiltering })).to.throw('loadPathModules');
  });

  it('apply each kind of filter when it is the only one', async () => {
    const root = folder({ 'é%41.txt': 'a' });
    const filters = {
      hiddenSegments: ['É%41.txt'],
      deniedExtensions: ['.TXT'],
      allowedExtensions: [],
      deniedMethods: ['get'],
      allowedMethods: ['HEAD'],
      deniedInPath: ['é'],
      deniedInQuery: ['b'],
      doubleEscaping: false,
      nonAscii: false,
      maxPath: 5,
      maxQuery: 2,
      maxHeaders: { Host: 2 },
      scans: [{ deny: ['site'], headers: ['*'] }],
    };
    const statusWith = async (given) =>
      (await (await loadedEngineWith({ root, requestFiltering: given })).get('/%C3%A9%2541.txt?a=b')).status;
    expect(await statusWith({})).to.equal(200);
    for (const [name, value] of Object.entries(filters))
      expect(await statusWith({ [name]: value }), name).to.equal(name === 'maxHeaders' ? 431 : 404);
  });

  it('keep hidden files, links to them and files with no type out of the warm-up', async () => {
    const root = folder({ 'a.css': text(2000), 'data/b.css': text(2001), 'c.odd': text(2002) });
    symlinkSync('data/b.css', join(root, 'link.css'));
    const { background } = await nodeWith({
      root,
      requestFiltering,
      static: { serveTypes: 'known', defaultType: 'off' },
      compression: { static: { allTypes: true } },
    });
    expect(await background.inventory.scan(() => {})).to.deep.equal(['/a.css']);
  });

  it('see a file that appears in another letter case, although a response was ready', async () => {
    const root = folder({ 'index.html': 'fallback', 'Docs/a.txt': 'a' });
    const { get } = await nodeWith({ root, ignoreCase: true, static: { fallback: '/index.html' } });
    await until(async () => (await get('/docs/NEW.txt')).head !== undefined);
    write(root, { 'Docs/new.txt': 'new' });
    expect((await get('/docs/NEW.txt')).text).to.equal('new');
  });

  it('prefer the exact name, and hold a rule for every spelling', async () => {
    const root = folder({ 'a.txt': 'lower', 'A.txt': 'upper', 'key/a.txt': 'secret' });
    const { get } = await nodeWith({ root, ignoreCase: true, rules: [{ path: '/key', require: 'none' }] });
    expect([(await get('/a.txt')).text, (await get('/A.txt')).text]).to.deep.equal(['lower', 'upper']);
    // The Kelvin sign's lower case is k.
    expect([(await get('/KEY/a.txt')).status, (await get('/%E2%84%AAey/a.txt')).status]).to.deep.equal([
      403, 404,
    ]);
  });
});
