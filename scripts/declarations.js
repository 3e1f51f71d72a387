// Writes one self-contained type declaration file into dist/ for each library entry point.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

const emitted = mkdtempSync(join(tmpdir(), 'bellows-types-'));
const workspaces = {
  name: 'workspaces',
  resolveId: (id) =>
    id.startsWith('@bellows/') ? join(emitted, 'libs', id.split('/')[1], 'src/index.d.ts') : null,
};
try {
  const flags = [
    '--noEmit',
    'false',
    '--declaration',
    '--emitDeclarationOnly',
    '--noCheck',
    '--rootDir',
    '.',
  ];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags, '--outDir', emitted], {
    stdio: ['ignore', 2, 2],
  });
  for (const name of readdirSync('apps/package/src').map((file) => file.replace(/\.ts$/, ''))) {
    const bundle = await rollup({
      input: join(emitted, `apps/package/src/${name}.d.ts`),
      external: /^(?![./]|@bellows\/|[A-Z]:)/,
      treeshake: { moduleSideEffects: false },
      plugins: [workspaces, dts()],
    });
    for (const extension of ['d.ts', 'd.cts']) await bundle.write({ file: `dist/${name}.${extension}` });
  }
} finally {
  rmSync(emitted, { recursive: true, force: true });
}
