// An esbuild plugin that reads the exports of node:http only when they are used.
// An ES import runs every getter of a built-in module. Here that loads the whole of undici, for its
// WebSocket client, which takes about 40 ms and 2 MB of heap in each process and thread.
export const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(build) {
    if (build.initialOptions.format !== 'esm') return;
    build.onResolve({ filter: /^node:http$/ }, ({ path }) => ({ path, namespace: 'builtin' }));
    build.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule(${JSON.stringify(path)});`,
    }));
  },
};
