// Starts the primary's child processes.
import { fork, type ChildProcess } from 'node:child_process';
import cluster from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { allConfigs, type Config } from '@bellows/config';
import { BACKGROUND_HEAP, HTTP_HEAP } from './heap-flags.ts';

const STANDARD_STREAMS = ['inherit', 'inherit', 'inherit', 'ipc'] as const;

/** Bellows uses no `AsyncLocalStorage`, for which Node 24 would switch a context at each callback. */
const HTTP_FLAGS = ['--no-async-context-frame'].filter((flag) =>
  process.allowedNodeEnvironmentFlags.has(flag),
);

/** The bundle puts all entry points in one folder. */
const entryPoint = (name: string): string => fileURLToPath(new URL(`./${name}.js`, import.meta.url));

export function forkBackground(): ChildProcess {
  return fork(entryPoint('background-process'), {
    execArgv: [...BACKGROUND_HEAP, ...process.execArgv],
    serialization: 'advanced',
  });
}

/** The worker inherits `descriptors`. Without them it listens through `node:cluster`. */
export function forkWorker(config: Config, descriptors: number[][] | undefined): ChildProcess {
  const exec = entryPoint('http-process');
  const options = {
    execArgv: [...HTTP_HEAP, ...HTTP_FLAGS, ...process.execArgv],
    serialization: 'advanced' as const,
  };
  const env = {
    // By default glibc gives each thread its own malloc arena, and each arena retains its peak memory.
    MALLOC_ARENA_MAX: String(config.pool.threads),
    // HTTP/2 frees and allocates small blocks by the hundred. Without fast bins, they need no consolidation later.
    // `tcache_count` must stay small: V8's helper threads only free, so each would come to hold a full cache.
    GLIBC_TUNABLES: 'glibc.malloc.mxfast=0',
    // Names are resolved on half of libuv's threads. With its usual four, two slow domains would hold up all others.
    ...(allConfigs(config).some(({ forwardProxy }) => forwardProxy.enabled) && { UV_THREADPOOL_SIZE: '64' }),
    ...process.env,
  };
  if (descriptors)
    return fork(exec, { ...options, env, stdio: [...STANDARD_STREAMS, ...descriptors.flat()] });
  cluster.setupPrimary({ ...options, exec, args: [] });
  // The process reports its own errors; the Worker object would only throw them again.
  return cluster.fork(env).on('error', () => {}).process;
}

/** The numbers that `descriptors` have in the worker. */
export function asInherited(descriptors: number[][] | undefined): number[][] | undefined {
  let next: number = STANDARD_STREAMS.length;
  return descriptors?.map((ofPort) => ofPort.map(() => next++));
}
