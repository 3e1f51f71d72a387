// Bundles the workspaces into dist/: one flat folder, with one entry for each process and thread.
import { chmodSync, copyFileSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { directImports } from './direct-imports.js';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: {
    bellows: 'apps/cli/src/bellows.ts',
    'http-process': 'apps/server/src/http-process.ts',
    'background-process': 'apps/server/src/background-process.ts',
    'replace-thread': 'libs/filters/src/replace/replace-thread.ts',
    'password-thread': 'libs/auth/src/password-thread.ts',
    'compression-thread': 'libs/codec/src/compression-thread.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  plugins: [directImports],
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: Object.keys(dependencies),
  logLevel: 'warning',
});
await build({
  entryPoints: { dashboard: 'apps/dashboard/src/main.ts' },
  outdir: 'dist/dashboard',
  bundle: true,
  minify: true,
  banner: { js: '/*! Includes uPlot, (c) Leon Sorokin, under the MIT licence. */' },
  logLevel: 'warning',
});
copyFileSync('apps/dashboard/src/index.html', 'dist/dashboard/index.html');
chmodSync('dist/bellows.js', 0o755);
