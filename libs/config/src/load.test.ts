import { join } from 'node:path';
import { expect } from 'chai';
import { folder } from '../../../test/support/folder.ts';
import { loadConfig } from './load.ts';
import { UserError } from './user-error.ts';

function load(content, sources = {}) {
  const file = join(folder({ 'bellows.yaml': content }), 'bellows.yaml');
  return { file, ...loadConfig({ file, env: {}, ...sources }) };
}

describe('loading the settings', () => {
  it('lets flags override variables, and variables override the file', () => {
    const { config } = load('port: 1\nworkers: 1\nhost: file\n', {
      env: { BELLOWS_PORT: '2', BELLOWS_WORKERS: '2', BELLOWS_IMMUTABLE: '*.{js,css},/a/**' },
      flags: [{ key: 'port', value: '3', origin: '--port' }],
    });
    expect(config).to.include({ port: 3, workers: 2, host: 'file' });
    expect(config.static.immutable).to.deep.equal(['*.{js,css}', '/a/**']);
  });

  it('resolves paths relative to the settings file', () => {
    const { config, file } = load('root: public\n');
    expect(config.root).to.equal(join(file, '../public'));
  });

  it('warns of a misspelt variable, but not of those that Kubernetes sets', () => {
    const env = { BELLOWS_PROT: '1', BELLOWS_PORT: 'tcp://10.0.0.1:80', BELLOWS_SERVICE_HOST: '10.0.0.1' };
    const { config, warnings } = load('', { env });
    expect(config.port).to.equal(8080);
    expect(warnings).to.deep.equal([
      'BELLOWS_PROT is not a setting, and is ignored. Did you mean BELLOWS_PORT?',
    ]);
  });

  it('warns of settings that can have no effect, and of no others', () => {
    const warningsOf = (content) => load(content).ineffective.join('\n');
    for (const [content, warning] of [
      ['root: .\nproxy: { timeout: 1s }', 'proxy.timeout: no effect without an upstream'],
      ['upstream: http://127.0.0.1:1\nstatic: { spa: true }', 'static.spa: no effect without a root'],
      ['root: .\nredis: { prefix: a }', 'redis.prefix: no effect without redis.url'],
      ['root: .\nauth: { type: basic, users: a }', 'nobody has to log in'],
      [
        'routes: [{ prefix: /a, to: "http://127.0.0.1:1" }, { prefix: /a/b, to: off }]',
        'The route for /a/b has no effect',
      ],
    ])
      expect(warningsOf(content)).to.include(warning);
    expect(warningsOf('root: .\nupstream: http://127.0.0.1:1\nproxy: { timeout: 1s }')).to.equal('');
  });

  const yaml = '# café\ncache:\n  size: 95MB\n';
  for (const [form, bytes] of Object.entries({
    'a BOM': `\ufeff${yaml}`,
    CRLF: yaml.replaceAll('\n', '\r\n'),
    'UTF-16LE': Buffer.from(`\ufeff${yaml}`, 'utf16le'),
    'UTF-16BE and no BOM': Buffer.from(yaml, 'utf16le').swap16(),
  })) {
    it(`reads a file with ${form}`, () => {
      expect(load(bytes).config.cache.size).to.equal(95e6);
    });
  }

  for (const [content, message] of [
    [Buffer.from('root: café', 'latin1'), ':1: this line is not valid UTF-8'],
    ['\nPort: 80', ':2: Port: unknown setting. Did you mean "port"?'],
    ['spa: true', 'Did you mean "spa" under "static"?'],
    [
      'compression:\n  onMiss: fats',
      ':2: compression.onMiss: "fats" is not one of fast, identity. Did you mean "fast"?',
    ],
    ['compression:\n  br:\n    best: 12', ':3: compression.br.best: "12" is not a whole number from 0 to 11'],
    ['cache: 1GB', ':1: cache: expected a group of settings'],
    ['cache:\n\tsize: 1GB', 'Indent with spaces'],
    ['cache:\n\u00a0\u00a0size: 1GB', 'no-break space'],
    ['port: 1\nport: 2', ':2: not valid YAML'],
    ['static:\n  immutable: *.js', 'needs quotes'],
    ['compression:\n  cacheControl: "a\\r\\nb: c"', 'is not a header value'],
    ['- a list', 'expected settings'],
    [`a: ${'['.repeat(100)}${']'.repeat(100)}`, 'nested too deeply'],
    ['#'.repeat(2 ** 20 + 1), 'larger than the limit of 1 MiB'],
  ]) {
    it(`says ${message}`, () => {
      expect(() => load(content)).to.throw(UserError, message);
    });
  }
});
