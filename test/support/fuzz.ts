// Seeded noise for parsers. FUZZ_RUNS makes each property longer.
import { UserError } from '@bellows/config';
import fc from 'fast-check';

export const OPTIONS = { seed: 9, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

/** Up to twelve of these pieces, which are separated by spaces, with a little random text among them. */
export const soup = (pieces) =>
  fc
    .array(
      fc.oneof(
        { weight: 8, arbitrary: fc.constantFrom(...pieces.split(' '), ' ') },
        fc.string({ maxLength: 2 }),
      ),
      { maxLength: 12 },
    )
    .map((list) => list.join(''));

/** One of these messages with a few bytes changed, added or removed, or with a part repeated. */
export function damaged(...samples) {
  const byte = fc.oneof(fc.constantFrom(0, 10, 13, 32, 58, 255), fc.nat(255));
  const edit = fc.tuple(fc.nat(), fc.constantFrom(0, 1, 1, 2, 9, -9), fc.array(byte, { maxLength: 2 }));
  return fc.tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 })).map(([sample, edits]) =>
    edits.reduce(
      (bytes, [place, removed, added]) => {
        const at = place % (bytes.length + 1);
        return Buffer.concat([
          bytes.subarray(0, at),
          Buffer.from(added),
          bytes.subarray(Math.max(0, at + removed)),
        ]);
      },
      Buffer.from(sample, 'latin1'),
    ),
  );
}

/** Takes arbitraries, and then a function that asserts. */
export const holds = (...args) =>
  fc.assert(
    fc.property(...args.slice(0, -1), (...values) => void args.at(-1)(...values)),
    OPTIONS,
  );

export const holdsAsync = (...args) =>
  fc.assert(
    fc.asyncProperty(...args.slice(0, -1), async (...values) => void (await args.at(-1)(...values))),
    OPTIONS,
  );

/** Undefined if it is refused in words. Any other error is a failure. */
export function orRefused(work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}
