import { lstatSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { run } from '../support/bellows.ts';
import { accepting, request } from '../support/client.ts';
import { apacheManual } from '../support/debian.ts';
import { filesIn, folder } from '../support/folder.ts';
import { checkTarget, printTable } from './report.ts';
import { bellows, nginx } from './servers.ts';

/** What a client downloads for every text file of the Apache manual. */
export async function benchBytes() {
  const [root, cacheDir] = [apacheManual(), folder()];
  const files = filesIn(root).filter(
    (path) => /\.(html|css|js)$/.test(path) && !lstatSync(path).isSymbolicLink(),
  );
  await run(['warm', root, '--cache-dir', cacheDir]);
  const ours = await bellows(root, { cacheDir });
  const theirs = await nginx('nginx', `root ${root}; gzip on; gzip_comp_level 6; gzip_types *;`);

  async function download({ port }, coding) {
    let total = 0;
    for (const file of files) {
      const { raw, body } = await request(port, `/${encodeURI(relative(root, file))}`, accepting(coding));
      if (!body.equals(readFileSync(file))) throw new Error(`${file} came back wrong in ${coding}`);
      total += raw.length;
    }
    return total;
  }
  const totals = {
    source: await download(theirs, 'identity'),
    'nginx gzip 6': await download(theirs, 'gzip'),
  };
  for (const coding of ['gzip', 'zstd', 'br']) totals[`Bellows ${coding}`] = await download(ours, coding);
  await Promise.all([ours.stop(), theirs.stop()]);

  const ratio = (bytes) => bytes / totals['nginx gzip 6'];
  printTable(`The Apache manual, ${files.length} text files`, [
    ['', 'bytes', 'against gzip 6'],
    ...Object.entries(totals).map(([name, bytes]) => [name, bytes, ratio(bytes).toFixed(3)]),
  ]);
  checkTarget('br against gzip 6', ratio(totals['Bellows br']), { atMost: 0.85 });
}
