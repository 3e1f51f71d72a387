// What a release had and today's code lacks on purpose, each with its reason. docs/upgrading.md tells operators.
export const INTENDED_CHANGES = {
  settings: {
    'compression.zstd.quick: default 3': 'At level 3, a zstd client got more bytes than a gzip client.',
    'pool.inline: default "1ms"':
      'It rose with the zstd level, so that the same pages stay on the event loop.',
    'cache.memory: default "64MiB"': 'The default follows the memory at hand, and is never below 64MiB.',
  },
};
