import { accepting } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { race } from './load.ts';
import { checkTarget } from './report.ts';
import { samples } from './samples.ts';
import { bare, bellows, nginx, NGINX_GZIP } from './servers.ts';

export async function benchStatic() {
  const files = samples();
  const root = folder(files);
  const ours = await bellows(root);
  const onTheFly = await nginx('nginx gzip 6', `root ${root}; ${NGINX_GZIP}`);
  await ours.afterJobs(8);

  for (const [name, source] of Object.entries(files)) {
    const ceiling = await bare(await ours.get(`/${name}`, accepting('br')));
    const title = `Warm ${name}, ${source.length} bytes`;
    const rates = await race(title, [ours, onTheFly, ceiling], `/${name}`, (body) => body.equals(source));
    const isPage = name === 'page.html';
    checkTarget('against nginx gzip 6', rates.Bellows.rate / rates[onTheFly.name].rate, {
      atLeast: isPage ? 6 : 60,
    });
    if (isPage)
      checkTarget('against bare node:http', rates.Bellows.rate / rates[ceiling.name].rate, { atLeast: 0.8 });
    await ceiling.stop();
  }
  await Promise.all([ours.stop(), onTheFly.stop()]);
}
