// Builds dist/ when npm packs Bellows or installs it from a git URL.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// A global install from git runs this script in a clone that has no dev dependencies.
if (!existsSync('node_modules/esbuild')) {
  execSync(
    'npm ci --global=false --location=project --prefix=. --install-links=false --include=dev --ignore-scripts',
    {
      stdio: ['ignore', 2, 2],
    },
  );
}
await import('./bundle.js');
// They take several seconds, and a checkout has no use for them.
if (process.env.npm_command !== 'ci') await import('./declarations.js');
