// Node writes its compile cache when a process exits, which a server's children never do: they end with SIGKILL.
/* global setInterval */
const { flushCompileCache } = process.getBuiltinModule('node:module');
setInterval(flushCompileCache, 500).unref();
