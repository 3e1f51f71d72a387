import { expect } from 'chai';
import fc from 'fast-check';
import { configWith } from '../../../test/support/in-process.ts';
import { parseDestination } from './destination.ts';
import { createPolicy } from './policy.ts';

const NODE = { addresses: () => ['10.9.9.9', '93.184.1.1'], ports: () => [8080, 9080] };

/** Its function takes a URL, or `HOST:PORT` for a CONNECT, and perhaps what the name resolves to. */
function policyWith(forwardProxy = {}) {
  const policy = createPolicy(configWith({ forwardProxy }).forwardProxy, NODE);
  return (target, address) => policy(parseDestination(target, !target.includes('//')), address);
}

const NOT_PUBLIC = [
  ...'127.0.0.1 127.255.0.3 0.0.0.0 0.1.2.3 10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 169.254.169.254'.split(
    ' ',
  ),
  ...'100.64.0.1 192.0.0.192 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 168.63.129.16 93.184.1.1'.split(
    ' ',
  ),
  ...':: ::1 fe80::1 fec0::1 fc00::1 fd00:ec2::254 ff02::1 ::7f00:1 ::ffff:10.0.0.1 ::ffff:7f00:1 ::ffff:0:a00:1'.split(
    ' ',
  ),
  ...'64:ff9b::a9fe:a9fe 64:ff9b:1::1 2002:7f00:1:: 2002:c0a8:101::1 2001:0:4136:e378::1'.split(' '),
];
const PUBLIC = '8.8.8.8 172.32.0.1 100.128.0.1 2606:4700::1111 ::ffff:8.8.8.8 64:ff9b::808:808'.split(' ');
const urlOf = (address) => `http://${address.includes(':') ? `[${address}]` : address}/`;

describe("the forward proxy's policy", () => {
  it('refuses every address that is not public, in a URL and behind a name', () => {
    const refusalOf = policyWith();
    for (const address of NOT_PUBLIC)
      expect([refusalOf(urlOf(address)), refusalOf('http://a.test/', address)], address).to.eql([
        'private',
        'private',
      ]);
    for (const address of PUBLIC)
      expect([refusalOf(urlOf(address)), refusalOf('a.test:443', address)], address).to.eql([
        undefined,
        undefined,
      ]);
    expect(refusalOf('http://a.test/', 'fe80::1%eth0')).to.equal('private');
  });

  it('gives every spelling of an IPv4 address the same verdict', () => {
    const refusalOf = policyWith();
    const first = fc.oneof(fc.constantFrom(10, 127, 169, 172, 192), fc.nat(255));
    fc.assert(
      fc.property(
        first,
        fc.oneof(fc.constantFrom(16, 168, 254), fc.nat(255)),
        fc.nat(65_535),
        (a, b, low) => {
          const [bytes, number] = [[a, b, low >> 8, low & 255], (a * 256 + b) * 65_536 + low];
          const halves = `${(a * 256 + b).toString(16)}:${low.toString(16)}`;
          const spellings = [
            number,
            `0x${number.toString(16)}`,
            `${a}.${b}.${low}`,
            `${bytes.join('.')}.`,
            bytes.map((byte) => `0${byte.toString(8)}`).join('.'),
            bytes.join('%2e'),
            `[::ffff:${halves}]`,
            `[64:FF9B:0:0:0:0:${halves}]`,
            `[2002:${halves}::1]`,
          ];
          const verdict = refusalOf(urlOf(bytes.join('.')));
          for (const host of spellings) expect(refusalOf(`http://${host}/`), String(host)).to.equal(verdict);
        },
      ),
      { seed: 7, numRuns: 200 },
    );
  });

  it('allows what is listed by name, domain, address or range, and only on a port that is given', () => {
    const refusalOf = policyWith({
      allow: ['Wiki.test', '*.corp.test', '10.1.0.0/16', '192.168.0.5:3000', '[fd00::1]:80'],
    });
    for (const [target, address] of [
      ['http://wiki.test./', '10.5.5.5'],
      ['http://a.b.corp.test/', '127.0.0.1'],
      ['http://any.test/', '10.1.2.3'],
      ['http://192.168.0.5:3000/'],
      ['http://[fd00::1]/'],
    ])
      expect(refusalOf(target, address), target).to.equal(undefined);
    for (const [target, address] of [
      ['http://mywiki.test/', '10.5.5.5'],
      ['http://evilcorp.test/', '10.5.5.5'],
      ['http://10.1.2.3.evil.test/', '10.2.0.1'],
      ['http://192.168.0.5:3001/'],
    ])
      expect(refusalOf(target, address), target).to.equal('private');
  });

  it("refuses the node's own ports on each of its addresses, unless the port itself is listed", () => {
    const refusalOf = policyWith({ allow: ['*', '127.0.0.0/8', 'localhost', '127.0.0.1:8080'] });
    for (const address of ['127.0.0.1', '127.1.2.3', '::1', '::', '0.0.0.0', '10.9.9.9', '93.184.1.1'])
      expect(refusalOf('http://localhost:9080/', address), address).to.equal('own-port');
    expect(refusalOf('http://127.0.0.1:8080/')).to.equal(undefined);
    expect(refusalOf('http://10.9.9.8:9080/')).to.equal(undefined);
  });

  it('blocks by a part of the name, by address and by range, whatever is allowed', () => {
    const refusalOf = policyWith({ block: ['Ads.', '8.8.0.0/16', '10.0.0.1'], allow: ['*'] });
    expect(refusalOf('http://my.ADS.test/')).to.equal('blocked');
    expect(refusalOf('http://a.test/', '::ffff:8.8.4.4')).to.equal('blocked');
    expect(refusalOf('10.0.0.1:443')).to.equal('blocked');
    expect(refusalOf('http://a.test/ads.js', '10.0.0.11')).to.equal(undefined);
    const byPort = policyWith({ block: ['a.test:81', '8.8.8.8:81', '*.b.test', 'bücher.test'] });
    for (const host of ['a.test:81', '8.8.8.8:81', 'x.b.test', 'xn--bcher-kva.test'])
      expect(byPort(`http://${host}/`), host).to.equal('blocked');
    expect(byPort('http://a.test/', '8.8.8.8')).to.equal(undefined);
    expect(() => policyWith({ block: 'http://a.test/' })).to.throw('is not a host name');
    expect(policyWith({ block: '*' })('http://a.test/')).to.equal('blocked');
  });

  it('has one list of ports for URLs and one for CONNECT', () => {
    const targets = ['a.test:443', 'a.test:80', 'a.test:8443', 'http://a.test:25/', 'http://a.test:8443/'];
    const verdicts = (settings) => targets.map((target) => policyWith(settings)(target) ?? 'ok').join(' ');
    expect(verdicts({})).to.equal('ok port port port ok');
    expect(verdicts({ connectPorts: ['8000-8999', 80], ports: 25 })).to.equal('port ok ok ok port');
  });
});

describe('a destination', () => {
  it('has a canonical host, and the rest as it was sent', () => {
    expect(parseDestination('HTTP://Example.TEST:80?a=%zz', false)).to.include({
      host: 'example.test',
      port: 80,
      rest: '/?a=%zz',
    });
    expect(parseDestination('https://a.test//b', false)).to.include({ port: 443, rest: '//b' });
    expect(parseDestination('[::1]:80', true)).to.include({ host: '::1', port: 80 });
  });

  it('is refused if parsers could disagree about its host', () => {
    const urls = [
      'http://a.test@b.test/',
      'http://a.test\\@b.test/',
      'http://a.test\\b/',
      'http:///a',
      'http://a..b/',
      'http://a:0/',
      'http://a:65536/',
      'http://a%2fb/',
      'a.test',
    ];
    for (const url of urls)
      expect(() => parseDestination(url, false), url)
        .to.throw()
        .with.property('status', 400);
    for (const target of [
      'a.test',
      'a.test:',
      'a.test:443/x',
      'http://a.test:443',
      'u@a.test:443',
      '::1:443',
    ])
      expect(() => parseDestination(target, true), target)
        .to.throw()
        .with.property('status', 400);
    expect(() => parseDestination('ftp://a.test/', false)).to.throw('FTP is not supported');
  });
});
