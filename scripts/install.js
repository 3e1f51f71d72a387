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
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund', {
    shell: true,
    stdio: 'inherit',
  });
  process.exit(status ?? 1);
}
