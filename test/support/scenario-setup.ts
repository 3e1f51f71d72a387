// Loaded before the scenarios. The e2e tests, the fault run and the benchmarks keep the product's own defaults.
// A scenario with @slow in its title runs in `npm run test:e2e`, and not in `npm test`.
import { join } from 'node:path';
import { COMMAND, scenarioDefaults } from './bellows.ts';

// These undo two heap flags that the primary gives its children. With either set, V8 rejects the compiled code
// that is built into Node, and every child and thread starts more slowly.
COMMAND.splice(1, 0, '--heap-growing-percent=0', '--initial-old-space-size=0');
COMMAND.splice(1, 0, '--require', join(import.meta.dirname, 'flush-compile-cache.cjs'));

// Defaults that react to a busy machine would make a scenario's result depend on what else is running.
Object.assign(scenarioDefaults, {
  always: { BELLOWS_BACKGROUND_NICE: '0', BELLOWS_GUARD_MODE: 'off', BELLOWS_POOL_TIMEOUT: '1m' },
  withRedis: { BELLOWS_REDIS_TIMEOUT: '30s' },
});
