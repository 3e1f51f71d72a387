// Bundles the workspaces into dist/: one flat folder, with one entry for each process, thread and library entry point.
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { directImports } from './direct-imports.js';
import { lazyBuiltins } from './lazy-builtins.js';
import { oneStartupChunk } from './one-startup-chunk.js';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const forNode = {
  outdir: 'dist',
  bundle: true,
  plugins: [directImports, lazyBuiltins],
  platform: 'node',
  target: 'node20.19',
  // zod is not among them: bundled, its unused parts are dropped, which shortens every start.
  external: Object.keys(dependencies),
  logLevel: 'warning',
};
const library = Object.fromEntries(
  ['index', 'express', 'fastify', 'fetch'].map((name) => [name, `apps/package/src/${name}.ts`]),
);

const server = {
  ...forNode,
  format: 'esm',
  splitting: true,
};
const processes = [
  { entryPoints: { bellows: 'apps/cli/src/bellows.ts' } },
  {
    entryPoints: { 'http-process': 'apps/server/src/http-process.ts' },
    plugins: [oneStartupChunk, ...server.plugins],
  },
  { entryPoints: { 'background-process': 'apps/server/src/background-process.ts' } },
].map((options) => ({ ...server, ...options }));
const threads = {
  ...server,
  entryPoints: {
    'background-thread': 'libs/adapters/src/runtime/background-thread.ts',
    'compression-thread': 'libs/codec/src/compression-thread.ts',
    'password-thread': 'libs/auth/src/password-thread.ts',
    'replace-thread': 'libs/filters/src/replace/replace-thread.ts',
  },
};
// Real CommonJS, since Jest and some bundlers cannot `require` an ES module.
const commonJs = {
  ...forNode,
  entryPoints: library,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'moduleUrl' },
  banner: { js: "'use strict';\nconst moduleUrl = require('node:url').pathToFileURL(__filename).href;" },
  // `require('bellows/fastify')` is the plugin itself.
  footer: {
    js: 'if (module.exports.default) module.exports = Object.assign(module.exports.default, module.exports);',
  },
};
const dashboard = {
  entryPoints: { dashboard: 'apps/dashboard/src/main.ts' },
  outdir: 'dist/dashboard',
  bundle: true,
  minify: true,
  banner: { js: '/*! Includes uPlot, (c) Leon Sorokin, under the MIT licence. */' },
  logLevel: 'warning',
};

rmSync('dist', { recursive: true, force: true });
// Separate builds, since each further entry would split a process's code into more chunks to load.
for (const options of [...processes, threads, { ...server, entryPoints: library }, commonJs, dashboard])
  await build(options);
// V8 keeps a module's source. One character beyond ASCII, as esbuild leaves in comments, can double its size.
const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
for (const name of readdirSync('dist').filter((each) => /\.c?js$/.test(each)))
  writeFileSync(`dist/${name}`, readFileSync(`dist/${name}`, 'utf8').replace(/[\u0080-\uffff]/g, escape));
copyFileSync('apps/dashboard/src/index.html', 'dist/dashboard/index.html');
for (const name of ['zod', 'uplot']) copyFileSync(`node_modules/${name}/LICENSE`, `dist/LICENSE.${name}`);
chmodSync('dist/bellows.js', 0o755);
