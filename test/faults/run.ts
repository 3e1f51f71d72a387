// Does every kind of harm to a small cluster, in a seeded order, while the checker watches.
import { execFileSync } from 'node:child_process';
import { rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { stopServers, worker } from '../support/bellows.ts';
import { seeded } from '../support/data.ts';
import { entriesIn } from '../support/folder.ts';
import { descriptorCount, memoryOf, withChildren } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { stopPeers } from '../support/protocol-peers.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { secureGet } from '../support/secure-client.ts';
import { until } from '../support/until.ts';
import { stopUpstreams } from '../support/upstream.ts';
import { Checker } from './checker.ts';
import { everyFeature } from './features.ts';
import { Node } from './node.ts';
import { KINDS } from './requests.ts';
import { Site } from './site.ts';

/** All smaller than the site and its versions, so that every tier keeps evicting. */
const BUDGETS = { memory: 500_000, disk: 1_500_000, redis: 1_000_000 };
const FAULT_TIME = 700;
/** A short run goes on for up to this many rounds, until it has verified every kind of response. */
const MOST_ROUNDS = 8;

/** An entry may be evicted at any moment. */
function unlessGone(work) {
  try {
    return work();
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return 0;
  }
}

function createFaults(world, random) {
  const { site, victim, steady } = world;
  const lasting = async (start, end) =>
    Promise.resolve(start())
      .then(() => delay(FAULT_TIME))
      .finally(end);
  const corrupt = [
    (path) => truncateSync(path, 70),
    (path) => writeFileSync(path, 'damage', { flag: 'r+' }),
    (path) => rmSync(path),
  ];
  const RUDE = [
    'GET /0.html HTTP/1.1\r\nHo',
    ...['/large.bin', '/events'].map(
      (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\nAccept-Encoding: br\r\n\r\n`,
    ),
  ];
  return {
    'swap the root': () => site.deploy(),
    'kill an HTTP worker': () => victim.killWorker(random.pick),
    'kill the background process': () => victim.killBackground(),
    'kill the primary': () => victim.killPrimary(),
    reload: () => victim.reload(),
    'renew the certificate': () =>
      world.certificate.renew((world.certificateName = `renewed-${site.release}-${random.below(10_000)}`)),
    'drain an upstream'() {
      const body = JSON.stringify({ upstream: random.pick(world.upstreams).url });
      const call = async (action) => {
        const { status } = await steady.server.admin(
          `/api/upstreams/${action}`,
          {},
          { method: 'POST', body },
        );
        if (status !== 200) throw new Error(`${action} got ${status}`);
      };
      return lasting(
        () => call('drain'),
        () => call('restore'),
      );
    },
    async 'kill the queue worker'() {
      process.kill(world.hand.pid, 'SIGKILL');
      world.hand = await worker(world.redis.url, world.options);
    },
    'fill the disk'() {
      // Every write fails as on a full disk, and no privilege is needed.
      const limit = (bytes) =>
        execFileSync('prlimit', [
          '--pid',
          String(steady.server.children('background')[0].pid),
          `--fsize=${bytes}:`,
        ]);
      return lasting(
        () => limit(100),
        () => limit('unlimited'),
      );
    },
    async 'corrupt entries'() {
      for (const path of [victim, steady].flatMap(({ cacheDir }) => entriesIn(cacheDir)))
        unlessGone(() => random.pick(corrupt)(path));
      const damage =
        "if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('SETRANGE', KEYS[1], 60, 'damage') end";
      await Promise.all((await world.redis.entries()).map((key) => world.redis.client.eval(damage, 1, key)));
    },
    'pause Redis': () => lasting(world.redis.pause, world.redis.resume),
    'flush Redis': () => world.redis.client.flushall(),
    'restart Redis': () =>
      lasting(world.redis.kill, async () => (world.redis = await startRedis({ port: world.redis.port }))),
    'reset the upstream': () =>
      lasting(
        () => (site.isBreaking = true),
        () => (site.isBreaking = false),
      ),
    'slow and vanishing clients'() {
      const sockets = Array.from({ length: 60 }, () =>
        connect(random.pick([victim, steady]).port, '127.0.0.1')
          .on('error', () => {})
          .pause(),
      );
      const leave = (socket) =>
        random.pick([true, false]) && !socket.connecting ? socket.resetAndDestroy() : socket.destroy();
      return lasting(
        () => sockets.forEach((socket) => socket.write(random.pick(RUDE))),
        () => sockets.forEach(leave),
      );
    },
  };
}

/** A purge counts once a node has confirmed it, which it cannot while it or Redis is down. */
async function changeAndPurge({ site, victim, steady }, random, result) {
  const name = random.pick(['purged', 'purged-streamed']);
  site.change(`app/${name}`);
  const version = site.pages.get(`app/${name}`).done;
  const query = random.pick([`tag=${name}`, `url=http://site.test/app/${name}`, `prefix=/app/${name}`]);
  const { server } = random.pick([victim, steady]);
  const answer = await server.admin(`/api/purge?${query}`, {}, { method: 'POST' }).catch(() => undefined);
  if (answer?.status !== 200) return;
  site.outdate(`app/${name}`, version);
  result.purges++;
}

async function overBudget({ victim, steady, redis }) {
  const used = [];
  for (const { cacheDir, server } of [victim, steady]) {
    // A listing takes time, during which entries come and go. One that is over must stay so to count.
    const onDisk = () =>
      entriesIn(cacheDir).reduce((sum, path) => sum + unlessGone(() => statSync(path).size), 0);
    used.push(
      ['disk', Math.min(onDisk(), onDisk())],
      [
        'memory',
        (await server.metric('bellows_cache_bytes', { tier: 'memory' })) / server.children('http').length,
      ],
    );
  }
  used.push([
    'redis',
    await redis.client.eval(
      "local sum = 0 for _, key in ipairs(redis.call('KEYS', '*:e:*')) do sum = sum + redis.call('STRLEN', key) end return sum",
      0,
    ),
  ]);
  return used
    .filter(([tier, bytes]) => bytes > BUDGETS[tier])
    .map(([tier, bytes]) => `the ${tier} tier holds ${bytes} bytes`);
}

/**
 * Runs whole rounds of all faults until this many responses are verified. One node is never killed, to show any leak.
 * `pause` is the time between two faults, in which seven pages change.
 */
export async function runFaults({ seed, responses, pause = FAULT_TIME, onRound = () => {} }) {
  requirePrograms({ 'redis-server': 'redis-server', prlimit: 'util-linux' });
  const [site, random, redis] = [new Site(), seeded(seed), await startRedis()];
  const { settings, optionsFor, upstreams, peers, certificate } = await everyFeature(
    site,
    redis.url,
    BUDGETS,
  );
  const options = { settings };
  const world = {
    site,
    redis,
    options,
    upstreams,
    certificate,
    victim: await Node.start(site.root, optionsFor),
    steady: await Node.start(site.root, optionsFor),
    hand: await worker(redis.url, options),
  };
  const [faults, checker, changes] = [
    createFaults(world, random),
    new Checker(site, upstreams[0].url, seeded(`${seed} requests`)),
    seeded(`${seed} changes`),
  ];
  const pids = withChildren(world.steady.server.pid);
  const descriptors = () => pids.reduce((sum, pid) => sum + descriptorCount(pid), 0);
  const result = { faults: 0, purges: 0, memory: [], byProcess: [], descriptors: [] };

  const changing = setInterval(
    () => site.change(changes.pick([...site.pages.keys()]), changes.pick(['rename', 'rewrite'])),
    pause / 7,
  );
  const purging = setInterval(() => void changeAndPurge(world, changes, result), 300);
  try {
    const lacksKind = () => result.memory.length < MOST_ROUNDS && KINDS.some((kind) => !checker.byKind[kind]);
    while ((checker.verified < responses || lacksKind()) && checker.problems.length === 0) {
      checker.isRunning = true;
      const visitors = [world.victim, world.steady].flatMap((node) =>
        Array.from({ length: 16 }, (_, index) => checker.visit(node, index < 2)),
      );
      for (const names = Object.keys(faults); names.length > 0; result.faults++) {
        [checker.during] = names.splice(names.indexOf(random.pick(names)), 1);
        await faults[checker.during]();
        await delay(pause);
        checker.problems.push(...(await overBudget(world)));
      }
      checker.isRunning = false;
      await Promise.all(visitors);
      await until(
        async () =>
          (await world.steady.server.metric('bellows_upstream_requests')) +
            (await world.steady.server.metric('bellows_encoder_streams')) ===
          0,
      );
      for (const { securePort } of [world.victim, world.steady])
        await until(
          async () => (await secureGet(securePort, '/1.html', {})).chain[0] === world.certificateName,
        );
      for (const each of [...upstreams, ...peers]) each.seen.length = 0;
      for (const peer of peers) peer.sockets = peer.sockets.filter(({ destroyed }) => !destroyed);
      result.memory.push(Math.round(memoryOf(pids)));
      result.byProcess = pids.map((pid) => Math.round(memoryOf([pid])));
      result.descriptors.push(descriptors());
      onRound({ ...result, ...checker });
    }
    if (await world.steady.server.metric('bellows_process_restarts_total'))
      checker.problems.push('a process died that was not killed');
    for (const { server } of [world.victim, world.steady])
      if (server.output.stderr) checker.problems.push(server.output.stderr);
  } finally {
    checker.isRunning = false;
    clearInterval(changing);
    clearInterval(purging);
    await stopServers().then(stopRedis).then(stopUpstreams).then(stopPeers);
  }
  return {
    ...result,
    verified: checker.verified,
    hits: checker.hits,
    byKind: checker.byKind,
    excused: checker.excused,
    problems: checker.problems,
  };
}
