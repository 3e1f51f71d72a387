import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { accepting, open } from '../support/client.ts';
import { apacheManual } from '../support/debian.ts';
import { filesIn, folder } from '../support/folder.ts';
import { memoryOf, withChildren } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { checkTarget, printTable } from './report.ts';
import { bellows } from './servers.ts';

const SIZE = 1e9;
const DECODERS = {
  identity: () => new PassThrough(),
  br: zlib.createBrotliDecompress,
  zstd: zlib.createZstdDecompress,
  gzip: zlib.createGunzip,
  deflate: zlib.createInflate,
};

function writeLargeFile(path) {
  const pages = Buffer.concat(
    filesIn(apacheManual())
      .filter((file) => file.endsWith('.html'))
      .map((file) => readFileSync(file)),
  );
  const hash = createHash('sha256');
  for (let written = 0; written < SIZE; written += pages.length) {
    appendFileSync(path, pages.subarray(0, SIZE - written));
    hash.update(pages.subarray(0, SIZE - written));
  }
  return hash.digest('hex');
}

export async function benchLargeFile() {
  const root = folder();
  const server = await bellows(root, {
    args: ['--cache-size', 'off', '--no-warm'],
    settings: { background: { idleTimeout: 'off' } },
  });
  const pids = withChildren(server.pid);
  const idle = memoryOf(pids, 'VmRSS');
  const expected = writeLargeFile(join(root, 'large.html'));

  const rows = [];
  for (const [coding, decoder] of Object.entries(DECODERS)) {
    const fetch = (options) => open(server.port, '/large.html', accepting(coding), options);
    const isStored = async () =>
      ((await fetch({ method: 'HEAD' })).resume().headers['content-encoding'] ?? 'identity') === coding;
    await until(isStored, 900_000);
    const [response, hash] = [await fetch(), createHash('sha256')];
    await pipeline(response, decoder(), hash);
    if (hash.digest('hex') !== expected) throw new Error(`The large file came back wrong in ${coding}`);
    rows.push([coding, Number(response.headers['content-length'])]);
  }
  const added = memoryOf(pids, 'VmHWM') - idle;
  await server.stop();
  printTable(
    `A 1 GB file, precompressed and served (idle: ${idle.toFixed(0)} MB in ${pids.length} processes)`,
    [['coding', 'bytes'], ...rows],
  );
  checkTarget("MB added, summing each process's peak", added, { atMost: 150 });
}
