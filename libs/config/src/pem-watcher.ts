// Files are polled: certbot and Kubernetes replace links and folders, which a watch on a file does not follow.
import { readdirSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { stampText } from '@bellows/files';
import type { Config } from './config.ts';
import { loadEachPem } from './pem.ts';

const POLL_INTERVAL = 1000;
/** A file that changed this shortly before the watch began may have been read before the change. */
const LOAD_TIME = 60_000;

export interface Renewal {
  /** The contents of all files, changed or not. */
  readonly pems: Config['pems'];
  readonly changed: readonly string[];
  /** Whether the changes concern only the public ports' own certificates, which listeners can replace as they run. */
  readonly isOwnOnly: boolean;
}

export interface RenewalHandler {
  onRenewal(renewal: Renewal): void;
  /** Called once for each fault in each state of the files. */
  onProblem(message: string): void;
}

/** The metadata of a file, or of a folder and its files. What cannot be read is left out. */
function statsAt(path: string, isListed = true): Stats[] {
  try {
    const stats = statSync(path);
    const names = isListed && stats.isDirectory() ? readdirSync(path) : [];
    return [stats, ...names.flatMap((name) => statsAt(join(path, name), false))];
  } catch {
    return [];
  }
}

function isOwnOnly(config: Config, changed: readonly string[]): boolean {
  const sites = [config, ...config.sites];
  const others = [
    ...sites.flatMap(({ tls }) => [...(tls.clientCa ?? []), ...(tls.clientCrl ?? [])]),
    ...sites.flatMap(({ proxy, routes }) => [proxy?.ca, ...routes.map(({ ca }) => ca)]),
    ...Object.values(config.redis.tls),
  ];
  return !changed.some((path) => others.includes(path));
}

/** Reads the files again. Those with a fault keep their old contents, so that one site's fault delays no other's renewal. */
function renewedPems(config: Config, handler: RenewalHandler): Config['pems'] {
  const kept: Config['pems'] = {};
  // A kept file may no longer fit a new one that shares it, so the check repeats.
  for (;;) {
    const pems: Config['pems'] = {};
    const faults = [...loadEachPem({ ...config, pems }, kept)];
    if (faults.length === 0) return pems;
    const keptBefore = Object.keys(kept).length;
    for (const { conflict, files } of faults) {
      const added = files.filter((path) => path !== undefined).filter((path) => !(path in kept));
      for (const path of added) kept[path] = config.pems[path] as string;
      if (added.length > 0) handler.onProblem(`The old certificates stay in use: ${conflict.join(': ')}`);
    }
    if (Object.keys(kept).length === keptBefore) return config.pems;
  }
}

/** Tells the handler when the files in `config.pems` have new and valid contents. Returns a function that stops it. */
export function watchPems(config: Config, handler: RenewalHandler): () => void {
  const paths = Object.keys(config.pems);
  if (paths.length === 0) return () => {};
  const allStats = (): Stats[] => paths.flatMap((path) => statsAt(path));
  const first = allStats();
  let seen = first.map(stampText).join();
  let loaded = first.some(({ ctimeMs }) => ctimeMs > Date.now() - LOAD_TIME) ? undefined : seen;

  function poll(): void {
    const earlier = seen;
    seen = allStats().map(stampText).join();
    // A renewal writes several files, so they are read only once they have stopped changing.
    if (seen !== earlier || seen === loaded) return;
    loaded = seen;
    const pems = renewedPems(config, handler);
    const changed = paths.filter((path) => pems[path] !== config.pems[path]);
    if (changed.length > 0) handler.onRenewal({ pems, changed, isOwnOnly: isOwnOnly(config, changed) });
  }
  const timer = setInterval(poll, POLL_INTERVAL).unref();
  return () => clearInterval(timer);
}
