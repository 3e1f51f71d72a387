// A rule holds the same settings as the top level, but only those that it changes.
import * as z from 'zod/mini';
import type { Rate } from './sections/rate-limit.ts';

export type DeepPartial<T> = T extends readonly unknown[] | Rate
  ? T
  : T extends object
    ? { [K in keyof T]?: DeepPartial<T[K]> }
    : T;
type PartialShape<Shape> = {
  [K in keyof Shape]: z.ZodMiniOptional<z.ZodMiniType<DeepPartial<z.output<Shape[K]>>>>;
};

/** The same settings without defaults, and without those whose dotted keys are `omitted`. */
export function partialShape<Shape extends z.core.$ZodShape>(
  shape: Shape,
  omitted: readonly string[] = [],
  prefix = '',
): PartialShape<Shape> {
  const kept = Object.entries(shape).filter(([name]) => !omitted.includes(prefix + name));
  return Object.fromEntries(
    kept.map(([name, field]) => {
      const bare =
        field instanceof z.ZodMiniPrefault || field instanceof z.ZodMiniOptional
          ? field.def.innerType
          : field;
      const inner =
        bare instanceof z.ZodMiniObject
          ? z.strictObject(partialShape(bare.shape, omitted, `${prefix}${name}.`))
          : bare;
      return [name, z.optional(inner)];
    }),
  ) as PartialShape<Shape>;
}
