// Installs the dependencies unless they already match the lock file. Plain JavaScript, because it
// runs on the machine's own Node before anything is installed.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const installed = 'node_modules/.package-lock.json';
const current =
  existsSync(installed) &&
  existsSync('node_modules/node/bin') &&
  statSync(installed).mtimeMs >= statSync('package-lock.json').mtimeMs;

if (!current) {
  console.error('Installing dependencies...');
  // Some development tools warn of Node 20, though they run on the Node 24 that is installed here.
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund --loglevel=error', {
    shell: true,
    stdio: 'inherit',
  });
  process.exit(status ?? 1);
}
