// Entry point of the thread that does in a user's process what the background process does in a server.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { lowerThreadPriority, NodeService, RpcChannel } from '@bellows/background';
import { openSharedStores, waitForStores, type SharedStore, type Tier } from '@bellows/cache';
import { Telemetry } from '@bellows/telemetry';
import {
  decodeMessage,
  encodeMessage,
  type FromThread,
  type ThreadData,
  type ThreadProcedures,
  type ToThread,
} from './messages.ts';

const { config, servesLookups } = workerData as ThreadData;
const port = parentPort as MessagePort;
const send = (message: FromThread): void => port.postMessage(encodeMessage(message));

lowerThreadPriority(config.background.nice);
const telemetry = new Telemetry((record) => send({ type: 'log', record }));
const service = await NodeService.start(config, 'embedded', telemetry);
// Requests have connections of their own, whose circuit breakers open after the short time-out.
const stores = servesLookups ? await openSharedStores(config, telemetry, 'request') : [];
const reachable = (tier: Tier): SharedStore | undefined =>
  stores.find((store) => store.tier === tier && store.isUp);

const channel = new RpcChannel(send);
channel.procedures = {
  report: () => telemetry.takeReport(),
  get: async ({ tier, key }) => reachable(tier)?.get(key),
  sizes: async ({ tier, keys }) => (await reachable(tier)?.sizes(keys)) ?? [],
  store: (entries) => service.store(entries),
  warm: () => service.warm(),
  purge: () => service.purge(),
  heartbeat: (self) => service.heartbeat(self),
  stop: () => service.stop(),
} satisfies ThreadProcedures;

await waitForStores(stores);
port.on('message', (bytes: Uint8Array) => {
  const message = decodeMessage<ToThread>(bytes);
  if (message.type === 'work') service.accept(message);
  else void channel.receive(message);
});
send({ type: 'ready' });
