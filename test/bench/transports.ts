import { join } from 'node:path';
import { build } from 'esbuild';
import { run } from '../support/bellows.ts';
import { DOWNLOADS } from '../support/debian.ts';
import { folder } from '../support/folder.ts';
import { node20Folder } from '../support/node20.ts';
import { npmPackage } from '../support/npm.ts';
import { race } from './load.ts';
import { samples, withPrebuilt } from './samples.ts';
import { nginxPrebuilt, nginxTuned, scriptPeer } from './servers.ts';

/** The last build of uWebSockets.js on npm that loads on Debian 12. Its newest binary is for Node 20. */
const UWS = '@trufflesuite/uws-js-unofficial@20.30.0-unofficial.0';

/** Node 20 runs no TypeScript. The bundle lies where it finds the checkout's packages. */
async function bundledPeer() {
  const outfile = join(DOWNLOADS, 'transport.mjs');
  const thirdParties = {
    name: 'third-parties',
    setup: (hooks) => hooks.onResolve({ filter: /^[a-z]/ }, () => ({ external: true })),
  };
  await build({
    entryPoints: [join(import.meta.dirname, 'peers/transport.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    plugins: [thirdParties],
  });
  return outfile;
}

/** What another transport would gain, under the same pipeline. */
export async function benchTransports() {
  const files = samples();
  const [root, cacheDir] = [folder(files), folder()];
  await run(['warm', root, '--cache-dir', cacheDir]);
  const script = await bundledPeer();
  const node20 = join(node20Folder(), 'node');
  // The binary itself, since the package falls back to node:http without a word.
  const uws = join(npmPackage(UWS), `binaries/uws_linux_${process.arch}_115.node`);

  const prebuilt = folder(withPrebuilt(files));
  const servers = [await nginxTuned(prebuilt), await nginxPrebuilt(prebuilt)];
  for (const [name, node, transport] of [
    ['node:http', process.execPath, 'http'],
    ['node:net, no parser', process.execPath, 'net'],
    ['node:http on Node 20', node20, 'http'],
    ['uWebSockets.js on Node 20', node20, 'uws'],
  ])
    servers.push(await scriptPeer(name, node, script, [transport, root, cacheDir, uws]));
  for (const [name, source] of Object.entries(files))
    await race(`Transports, ${name}`, servers, `/${name}`, (body) => body.equals(source));
  await Promise.all(servers.map((server) => server.stop()));
}
