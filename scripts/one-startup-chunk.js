// An esbuild plugin that keeps all that a process loads at start in one chunk.
// esbuild makes a chunk for each set of entries that share code, and each `import()` is an entry. That would split an
// HTTP worker into 25 files, which takes 1 MB more. Here each `import()` also imports the process's entry, so all of
// them share the same code. The entry must have no top-level `await`.
import { relative, resolve } from 'node:path';

export const oneStartupChunk = {
  name: 'one-startup-chunk',
  setup(build) {
    const [entry] = Object.values(build.initialOptions.entryPoints);
    build.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import'
        ? { path: relative('.', resolve(resolveDir, path)), namespace: 'on-demand' }
        : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'on-demand' }, ({ path }) => ({
      contents: `import ${JSON.stringify(resolve(entry))}; export * from ${JSON.stringify(resolve(path))};`,
      resolveDir: '.',
    }));
  },
};
