import { run } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { race } from './load.ts';
import { samples, withPrebuilt } from './samples.ts';
import { nginxPrebuilt, nodePeer } from './servers.ts';

/** What another transport would gain, under the same pipeline. */
export async function benchTransports() {
  const files = samples();
  const [root, cacheDir] = [folder(files), folder()];
  await run(['warm', root, '--cache-dir', cacheDir]);
  const servers = [await nginxPrebuilt(folder(withPrebuilt(files)))];
  for (const [name, transport] of Object.entries({
    'node:http': 'http',

    'node:net, no parser': 'net',
  }))
    servers.push(await nodePeer(name, 'transport.ts', transport, root, cacheDir));
  for (const [name, source] of Object.entries(files))
    await race(`Transports, ${name}`, servers, `/${name}`, (body) => body.equals(source));
  await Promise.all(servers.map((server) => server.stop()));
}
