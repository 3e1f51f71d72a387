// Loaded into a server's child processes, so that a test can move their clock forward: see `serve`'s `fakeClock`.
// Real time keeps passing. Timers and `performance.now()` also skip ahead, while dates and Node's own timeouts do not.
import { readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { performance } from 'node:perf_hooks';
import timers from 'node:timers/promises';

function install(file) {
  const { setTimeout, clearTimeout } = globalThis;
  const [realNow, realDelay] = [performance.now.bind(performance), timers.setTimeout];
  const pending = new Map();
  let skipped = 0;

  performance.now = () => realNow() + skipped;
  globalThis.clearTimeout = (timer) => {
    pending.delete(timer);
    clearTimeout(timer);
  };
  globalThis.setTimeout = (callback, ms = 0, ...args) => {
    const timer = setTimeout(() => {
      pending.delete(timer);
      callback(...args);
    }, ms);
    const refresh = timer.refresh.bind(timer);
    const track = () => pending.set(timer, { due: performance.now() + ms, run: () => callback(...args) });
    track();
    return Object.assign(timer, { refresh: () => (track(), refresh()) });
  };
  timers.setTimeout = (ms, value, options) =>
    new Promise((resolve, reject) => {
      const timer = globalThis.setTimeout(resolve, ms, value).unref();
      realDelay(ms, value, options)
        .then(resolve, reject)
        .finally(() => globalThis.clearTimeout(timer));
    });
  syncBuiltinESMExports();

  // A scrape sends a message to every child, so the timers that are due have run when it is answered.
  process.on('message', () => {
    const wanted = Number(readFileSync(file, 'utf8'));
    if (wanted === skipped) return;
    skipped = wanted;
    for (const [timer, { due, run }] of [...pending].sort(([, a], [, b]) => a.due - b.due)) {
      if (due > performance.now() || !pending.has(timer)) continue;
      globalThis.clearTimeout(timer);
      run();
    }
  });
}

// The primary and threads have no channel to a parent process, and keep the real clock.
if (process.send) install(process.env.FAKE_CLOCK_FILE);
