import { accepting } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { npmInstalled } from '../support/npm.ts';
import { race } from './load.ts';
import { checkTarget, checkWorkerMemory } from './report.ts';
import { samples, withPrebuilt } from './samples.ts';
import { bare, bellows, caddy, nginx, NGINX_GZIP, nginxPrebuilt, nginxTuned, nodePeer } from './servers.ts';

const TARGETS = {
  'page.html': { 'nginx gzip 6': 6, 'Caddy prebuilt': 1.7, 'bare node:http': 0.85 },
  'script.js': { 'nginx gzip 6': 60, 'nginx prebuilt': 0.45 },
};

export async function benchStatic() {
  const files = samples();
  const [root, prebuilt] = [folder(files), folder(withPrebuilt(files))];
  const packages = npmInstalled('express@5', 'compression@1', 'fastify@5', '@fastify/static@8');
  const ours = await bellows(root);
  const peers = [
    await nginxTuned(prebuilt),
    await nginxPrebuilt(prebuilt),
    await caddy('Caddy prebuilt', `root * ${prebuilt}\nfile_server {\nprecompressed br\n}`),
    await nodePeer('Fastify prebuilt', 'framework.ts', 'fastify', packages, prebuilt),
    await nginx('nginx gzip 6', `root ${root}; ${NGINX_GZIP}`),
    await nodePeer('Express compression', 'framework.ts', 'express', packages, root),
  ];
  await ours.afterJobs(8);
  checkWorkerMemory(ours, 'idle');

  for (const [name, source] of Object.entries(files)) {
    const ceiling = await bare(await ours.get(`/${name}`, accepting('br')));
    const results = await race(
      `Warm ${name}, ${source.length} bytes`,
      [ours, ceiling, ...peers],
      `/${name}`,
      (body) => body.equals(source),
    );
    for (const [peer, atLeast] of Object.entries(TARGETS[name]))
      checkTarget(`against ${peer}`, results.Bellows.rate / results[peer].rate, { atLeast });
    await ceiling.stop();
  }
  checkWorkerMemory(ours, 'loaded');
  await Promise.all([ours, ...peers].map((server) => server.stop()));
}
