// Records a release: `npm run record-release -- COMMIT` builds it, and saves its interface and a sample of what it stores.
import { relative } from 'node:path';
import { CHECKOUT, stopServers } from '../support/bellows.ts';
import { requirePrograms } from '../support/programs.ts';
import { stopRedis } from '../support/redis.ts';
import { stopUpstreams } from '../support/upstream.ts';
import { buildCommit, findCommit } from './build.ts';
import { describeInterface } from './interface/describe.ts';
import { saveRelease } from './releases.ts';
import { fillStores, sampleOf } from './storage/sample.ts';

const commit = process.argv[2] && findCommit(process.argv[2]);
if (!commit) {
  console.error('Name a commit or a tag of this repository: npm run record-release -- COMMIT');
  process.exit(1);
}

requirePrograms({ 'redis-server': 'redis-server' });
try {
  const release = buildCommit(commit);
  const path = saveRelease(`${release.version}-${commit.slice(0, 7)}`, {
    release: { commit },
    interface: await describeInterface(release),
    sample: await sampleOf(await fillStores(release)),
  });
  console.log(`Wrote ${relative(CHECKOUT, path)}`);
} finally {
  await stopServers().then(stopRedis).then(stopUpstreams);
}
