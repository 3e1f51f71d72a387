export const BACKGROUND_HEAP = [
  // V8 lets dead buffers pile up in proportion to this, and its own choice follows the machine's memory.
  '--max-semi-space-size=8',
  // V8 would let the heap grow to four times what is alive, which for 100,000 files is over 100 MB of garbage.
  '--heap-growing-percent=12',
];

export const HTTP_HEAP = [
  ...BACKGROUND_HEAP,
  // The collection that follows a few idle seconds drops what V8 has learned about short-lived objects.
  // `process.nextTick` never recovers from that, and every later hit costs a quarter more.
  '--no-memory-reducer',
  // Dead buffers count against this limit. Left at V8's, a busy proxy does a full collection eight times a second.
  '--initial-old-space-size=64',
];
