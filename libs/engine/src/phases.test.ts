import { expect } from 'chai';
import { loadLocalRules } from '@bellows/apache';
import { closeEngines, engineWith, servicesFor } from '../../../test/support/engine.ts';
import { folder } from '../../../test/support/folder.ts';
import { configWith } from '../../../test/support/in-process.ts';
import { PHASES } from './phases.ts';
import { Site } from './site.ts';

const root = folder({
  'open.txt': 'open',
  'closed/a.txt': 'secret',
  'closed/.htaccess': 'Require all denied',
});
const FILES = { root, dictionary: { enabled: false } };
/** No request is sent to it. */
const PROXY = { ...FILES, upstream: 'http://127.0.0.1:1' };

/** The names of the phases that a site with these settings compiles. */
function compiled(settings, options = {}) {
  const config = configWith(settings);
  const site = new Site(config, servicesFor(config), options);
  const { request, filters, headers } = PHASES;
  return [...request, ...filters, ...headers].filter((phase) => phase(site)).map(({ name }) => name);
}

function addedBy(base, changes, options?) {
  const before = compiled(base);
  return compiled({ ...base, ...changes }, options).filter((name) => !before.includes(name));
}

const CONDITIONAL = ['requestRules', 'recordPrivacy', 'replace', 'markFilteredTag'];
const SETTINGS = {
  require: [{ require: 'none' }, ['access']],
  admit: [{ admit: { addresses: ['127.0.0.1'] } }, ['access']],
  'limits.body': [{ limits: { body: 10 } }, ['bodyLimit']],
  'inflate.requests': [{ inflate: { requests: true } }, ['inflateRequestBody']],
  'sendfile.enabled': [{ sendfile: { enabled: true } }, ['recordPrivacy']],
  'static.spa': [{ static: { spa: true } }, ['fallbackPage']],
  'static.fallback': [{ static: { fallback: '/open.txt' } }, ['fallbackPage']],
  errorDocuments: [{ errorDocuments: { 404: 'Not here' } }, ['errorDocument']],
  'dictionary.enabled': [{ dictionary: { enabled: true } }, ['delta']],
  'compression.cacheStatus': [{ compression: { cacheStatus: true } }, ['cacheStatus']],
  'digest.sha256': [{ digest: { sha256: 'requested' } }, ['digest']],
  'digest.md5': [{ digest: { md5: 'always' } }, ['digest']],
  headers: [{ headers: [{ unset: 'x-a' }] }, CONDITIONAL],
  requestHeaders: [{ requestHeaders: [{ unset: 'x-a' }] }, CONDITIONAL],
  'no-gzip': [{ variables: [{ set: 'No-Gzip' }] }, [...CONDITIONAL, 'compressionExemptions']],
};

describe('the phases that a site compiles', () => {
  afterEach(closeEngines);

  it('are only three for plain files', () => {
    expect(compiled(FILES)).to.deep.equal(['route', 'files', 'responseHeaders']);
  });

  it('include the proxy and its filters, but no files, for an upstream without a root', () => {
    expect(compiled({ ...PROXY, root: undefined })).to.deep.equal([
      'route',
      'proxy',
      'sendfile',
      'restoreValidators',
      'inflateResponseBody',
      'compress',
      'recordValidators',
      'responseHeaders',
    ]);
  });

  it('include compression, but no proxy, for middleware', () => {
    const added = addedBy(FILES, {}, { isMiddleware: true });
    expect(added).to.have.members(['restoreValidators', 'compress', 'recordValidators', 'presetHeaders']);
  });

  for (const [name, [settings, phases]] of Object.entries(SETTINGS)) {
    it(`include what ${name} needs, whether the site or only a rule sets it`, () => {
      expect(addedBy(PROXY, settings)).to.have.members(phases);
      expect(addedBy(PROXY, { rules: [{ path: '/a', ...settings }] })).to.have.members(phases);
    });
  }

  for (const [phase, settings] of Object.entries({
    redirects: { redirects: [{ prefix: '/a', to: '/b' }] },
    compressionExemptions: { compression: { dynamic: { enabled: false } } },
  })) {
    it(`include ${phase} for a rule's setting, but not for the site's own`, () => {
      expect(addedBy(PROXY, settings)).to.deep.equal([]);
      expect(addedBy(PROXY, { rules: [{ path: '/a', ...settings }] })).to.deep.equal([phase]);
    });
  }

  it('include all that an .htaccess file could turn on', () => {
    const optional = Object.values(SETTINGS).flatMap(([, phases]) => phases);
    expect(addedBy(PROXY, {}, { localRules: () => () => [] })).to.include.members([...optional, 'redirects']);
  });

  it('enforce a requirement that only an .htaccess file holds', async () => {
    const settings = { root, htaccess: { allow: ['all'] } };
    const localRules = await loadLocalRules(configWith(settings), engineWith(FILES).telemetry.log);
    const { get } = engineWith(settings, {}, { localRules });
    expect((await get('/open.txt')).status).to.equal(200);
    expect((await get('/closed/a.txt')).status).to.equal(403);
  });

  it('are chosen for each site apart', async () => {
    const { get } = engineWith({
      root,
      sites: [{ names: ['open.test'] }, { names: ['closed.test'], require: 'none' }],
    });
    expect((await get('/open.txt', { host: 'open.test' })).status).to.equal(200);
    expect((await get('/open.txt', { host: 'closed.test' })).status).to.equal(403);
  });
});
