// Builds each release from git, and runs it before and beside today's code.
import { expect } from 'chai';
import { buildCommit, findCommit } from '../releases/build.ts';
import { describeInterface } from '../releases/interface/describe.ts';
import { recordedReleases } from '../releases/releases.ts';
import { fillStores, restoreSample, sampleOf } from '../releases/storage/sample.ts';
import { sideBySideTests } from '../releases/storage/side-by-side-tests.ts';
import { upgradeTests } from '../releases/storage/upgrade-tests.ts';
import { together } from '../releases/together.ts';
import { stopServers } from '../support/bellows.ts';
import { stopRedis } from '../support/redis.ts';
import { stopUpstreams } from '../support/upstream.ts';

/** The entries' bytes are left out, since another version of Node may compress differently. */
const outlineOf = ({ files, disk, redis }) => [files, Object.keys(disk), Object.keys(redis)];

function withHistory(record) {
  let release, described, stores;
  before(async () => {
    release = buildCommit(record.commit);
    [described, stores] = await together([describeInterface(release), fillStores(release)]);
  });
  after(() => stopServers().then(stopRedis).then(stopUpstreams));

  it('has the interface that is recorded for it', () => {
    expect(described).to.deep.equal(record.interface);
  });

  it('stores what its sample holds', async () => {
    expect(outlineOf(await sampleOf(stores))).to.deep.equal(outlineOf(record.sample));
  });

  describe("followed by today's code", () => upgradeTests(() => stores));
  describe("beside today's code", () => sideBySideTests(() => release));
}

function withoutHistory({ name, commit, sample }) {
  before(() =>
    console.warn(
      `Commit ${commit} is not in this checkout, so ${name} is neither built nor run beside today's code.`,
    ),
  );
  upgradeTests(() => restoreSample(sample));
}

for (const record of recordedReleases()) {
  if (findCommit(record.commit))
    describe(`release ${record.name}, built from git`, () => withHistory(record));
  else
    describe(`release ${record.name}, NOT BUILT for lack of history: its stored sample`, () =>
      withoutHistory(record));
}
