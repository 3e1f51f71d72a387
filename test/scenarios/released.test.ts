// Holds today's code to each recorded release. It needs no git history; e2e/upgrade.test.ts checks the records.
import { expect } from 'chai';
import { TODAY } from '../releases/build.ts';
import { INTENDED_CHANGES } from '../releases/interface/changes.ts';
import { losses } from '../releases/interface/compare.ts';
import { KINDS } from '../releases/interface/describe.ts';
import { recordedReleases } from '../releases/releases.ts';
import { restoreSample } from '../releases/storage/sample.ts';
import { upgradeTests } from '../releases/storage/upgrade-tests.ts';
import { stopServers } from '../support/bellows.ts';
import { stopRedis } from '../support/redis.ts';
import { stopUpstreams } from '../support/upstream.ts';

const releases = recordedReleases();

describe('the released interface', () => {
  afterEach(() => stopServers().then(stopRedis).then(stopUpstreams));

  for (const [kind, title] of Object.entries({
    commands: 'keeps every command, argument and flag',
    settings: 'keeps every setting, with its values and its default',
    variables: 'keeps every variable, and the values that it takes',
    directives: "keeps every one of Apache's directives",
    package: 'keeps every export of the package',
    outputs: 'keeps every admin route, JSON field, access log field and metric @slow',
  })) {
    it(title, async () => {
      const today = await KINDS[kind](TODAY);
      const lost = new Set(releases.flatMap((release) => losses(release.interface[kind], today)));
      expect([...lost].sort()).to.deep.equal(Object.keys(INTENDED_CHANGES[kind] ?? {}).sort());
    });
  }

  it('may gain names, facts and range, and lose none', () => {
    const released = { a: ['integer from 1 to 8', 'optional'], b: ['array'] };
    expect(
      losses(released, { a: ['integer from 0 to 9', 'optional', 'string'], b: ['array'], c: [] }),
    ).to.deep.equal([]);
    expect(losses(released, { a: ['integer from 2 to 8', 'string'] })).to.deep.equal([
      'a: integer from 1 to 8',
      'a: optional',
      'b',
    ]);
    expect(losses(released, { ...released, b: ['array from 0 to 5'] })).to.deep.equal(['b: array']);
  });
});

for (const { name, sample } of releases)
  describe(`today's code on the sample that ${name} stored`, () =>
    upgradeTests(() => restoreSample(sample), ' @slow'));
