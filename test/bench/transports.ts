import { run } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { npmInstalled } from '../support/npm.ts';
import { race } from './load.ts';
import { samples, withPrebuilt } from './samples.ts';
import { nginxPrebuilt, nodePeer } from './servers.ts';

/** What another transport would gain, under the same pipeline. */
export async function benchTransports() {
  const files = samples();
  const [root, cacheDir, packages] = [
    folder(files),
    folder(),
    npmInstalled('@btc-vision/uwebsockets.js@20.57.0'),
  ];
  await run(['warm', root, '--cache-dir', cacheDir]);
  const servers = [await nginxPrebuilt(folder(withPrebuilt(files)))];
  for (const [name, transport] of Object.entries({
    'node:http': 'http',
    'uWebSockets.js': 'uws',
    'node:net, no parser': 'net',
  }))
    servers.push(await nodePeer(name, 'transport.ts', transport, root, cacheDir, packages));
  for (const [name, source] of Object.entries(files))
    await race(`Transports, ${name}`, servers, `/${name}`, (body) => body.equals(source));
  await Promise.all(servers.map((server) => server.stop()));
}
