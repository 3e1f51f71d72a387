export const BACKGROUND_HEAP = [
  // V8 lets dead buffers accumulate in proportion to this size, and its default scales with the machine's memory.
  '--max-semi-space-size=8',
  // By default the heap grows to four times the live data, which for 100,000 files is over 100 MB of garbage.
  '--heap-growing-percent=12',
];

export const HTTP_HEAP = [
  ...BACKGROUND_HEAP,
  // The memory reducer's GC after a few idle seconds discards V8's feedback on short-lived objects.
  // `process.nextTick` never recovers from that, and every later cache hit costs 25% more.
  '--no-memory-reducer',
  // Dead buffers count against this limit. With V8's default, a busy proxy runs a full GC eight times a second.
  '--initial-old-space-size=64',
];
