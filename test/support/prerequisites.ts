// Runs once before the tests, which start side by side and must not each call the package manager.
import { requirePrograms } from './programs.ts';

try {
  requirePrograms({
    'redis-server': 'redis-server',
    openssl: 'openssl',
    ps: 'procps',
    curl: 'curl',
    zstd: 'zstd',
    htpasswd: 'apache2-utils',
  });
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
