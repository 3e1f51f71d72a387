// The kinds of value that a setting can hold. Each reads YAML's own types as well as the plain strings of flags and
// variables, and throws a `UserError` for an invalid value.
// zod's full API would add megabytes to the heap of every process, and so to the cost of each garbage collection.
import * as z from 'zod/mini';
import { suggest } from './suggest.ts';
import { formatSize, parseSize, parseTime } from './units.ts';
import { UserError } from './user-error.ts';

const MAX_GROUPS = 10_000;

/** What the JSON Schema says of each setting. zod's global registry would be shared with a host application. */
export const metadata = z.registry<Record<string, unknown>>();

export interface Kind<T> {
  readonly read: (value: unknown) => T;
  /** JSON Schema for editors. */
  readonly schema: Record<string, unknown>;
}

/** A setting with no default. */
export function optional<T>(kind: Kind<T>, description: string): z.ZodMiniOptional<z.ZodMiniType<T>> {
  return z.optional(validated(kind, description));
}

/** A setting that must be given. */
export function required<T>(kind: Kind<T>, description: string): z.ZodMiniType<T> {
  const read = (value: unknown): T => {
    if (value === undefined) throw new UserError('this setting is missing');
    return kind.read(value);
  };
  return validated({ ...kind, read }, description);
}

/** A setting whose default is written as a user would write it. */
export function setting<T>(kind: Kind<T>, fallback: unknown, description: string): z.ZodMiniType<T> {
  return z.prefault(validated(kind, description), fallback);
}

/** A group of settings, which may be left out as a whole. */
export function section<Shape extends z.core.$ZodShape>(
  shape: Shape,
): z.ZodMiniType<z.output<z.ZodMiniObject<Shape>>> {
  const group = z.strictObject(shape);
  return z.prefault(group, {} as z.input<typeof group>);
}

/** A list of groups, such as rules. `check` validates one group as a whole, and returns an error message. */
export function groups<Shape extends z.core.$ZodShape>(
  shape: Shape,
  description: string,
  check?: (group: z.output<z.ZodMiniObject<Shape>>) => string | undefined,
): z.ZodMiniType<z.output<z.ZodMiniObject<Shape>>[]> {
  const group = z.strictObject(shape).check(
    z.superRefine((value, context) => {
      const message = check?.(value);
      if (message !== undefined) context.addIssue({ code: 'custom', message });
    }),
  );
  const all = z.array(group).check(z.maxLength(MAX_GROUPS, `the list has more than ${MAX_GROUPS} items`));
  metadata.add(all, { description });
  return z.prefault(all, []);
}

function validated<T>(kind: Kind<T>, description: string): z.ZodMiniType<T> {
  const field = z.pipe(
    z.unknown(),
    z.transform((value, context) => {
      try {
        return kind.read(value);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        context.issues.push({ code: 'custom', message: error.message, input: value });
        return z.NEVER;
      }
    }),
  );
  metadata.add(field, { ...kind.schema, description });
  return field;
}

export function scalar(value: unknown): string {
  if (typeof value === 'string') return value.trim();
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (value === null) throw new UserError('an item is empty');
  throw new UserError(
    `expected a single value, not ${Array.isArray(value) ? 'a list' : 'a group of settings'}`,
  );
}

export const text: Kind<string> = {
  schema: { type: 'string' },
  read(value) {
    const given = scalar(value);
    if (given === '') throw new UserError('the value is empty');
    if (/\p{Cc}/u.test(given)) throw new UserError(`${JSON.stringify(given)} holds a control character`);
    return given;
  },
};

/** A file or folder. It is made absolute before it is read here; see paths.ts. */
export const filePath: Kind<string> = { ...text, schema: { type: 'string', format: 'path' } };

/** Text that never appears in an error message. */
export const secret: Kind<string> = {
  schema: { type: 'string' },
  read(value) {
    // YAML would turn 007 into 7, and the login would fail with no hint of why.
    if (typeof value !== 'string') throw new UserError('put the value in quotes');
    if (value.trim() === '') throw new UserError('the value is empty');
    return value.replace(/\r?\n$/, '');
  },
};

export function matching(pattern: RegExp, expected: string): Kind<string> {
  return {
    schema: { type: 'string' },
    read(value) {
      const given = scalar(value);
      if (!pattern.test(given)) throw new UserError(`${JSON.stringify(given)} is not ${expected}`);
      return given;
    },
  };
}

export const toggle: Kind<boolean> = {
  schema: { type: 'boolean' },
  read(value) {
    const given = scalar(value);
    if (/^(true|yes|on|1)$/i.test(given)) return true;
    if (/^(false|no|off|0)$/i.test(given)) return false;
    throw new UserError(`${JSON.stringify(given)} is neither true nor false`);
  },
};

export function integer(minimum: number, maximum: number): Kind<number> {
  return {
    schema: { type: 'integer', minimum, maximum },
    read(value) {
      const given = scalar(value);
      const number = /^\d+$/.test(given) ? Number(given) : NaN;
      if (number >= minimum && number <= maximum) return number;
      throw new UserError(`${JSON.stringify(given)} is not a whole number from ${minimum} to ${maximum}`);
    },
  };
}

export function size(minimum = 0, maximum = Infinity): Kind<number> {
  return {
    schema: { type: ['string', 'integer'] },
    read(value) {
      const bytes = parseSize(scalar(value));
      if (bytes < minimum)
        throw new UserError(`${scalar(value)} is too small. The least is ${formatSize(minimum)}`);
      if (bytes > maximum)
        throw new UserError(`${scalar(value)} is too large. The most is ${formatSize(maximum)}`);
      return bytes;
    },
  };
}

/** Only a time that no timer waits for may have a higher `maximum`. */
export function time(minimum = 0, maximum?: number): Kind<number> {
  return {
    schema: { type: ['string', 'integer'] },
    read(value) {
      const ms = parseTime(scalar(value), maximum);
      if (ms < minimum) throw new UserError(`${scalar(value)} is too short. The least is ${minimum}ms`);
      return ms;
    },
  };
}

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  return {
    schema: { type: 'string', enum: choices },
    read(value) {
      const given = scalar(value);
      const choice = choices.find(
        (candidate) => candidate === (value === false ? 'off' : given.toLowerCase()),
      );
      if (choice !== undefined) return choice;
      const near = suggest(given, choices);
      const hint = near === undefined ? '' : `. Did you mean "${near}"?`;
      throw new UserError(`${JSON.stringify(given)} is not one of ${choices.join(', ')}${hint}`);
    },
  };
}

export function isOff(value: unknown): boolean {
  return value === false || (typeof value === 'string' && /^(off|false|none|unlimited)$/i.test(value.trim()));
}

/** Also accepts `off`, which is read as `meaning`. */
export function orOff<T, const Off>(kind: Kind<T>, meaning: Off): Kind<T | Off> {
  return {
    schema: { anyOf: [kind.schema, { enum: ['off', false] }] },
    read: (value) => (isOff(value) ? meaning : kind.read(value)),
  };
}

/** A list, or one string whose items are separated by commas outside `{a,b}`. */
export function list<T>(item: Kind<T>): Kind<T[]> {
  return {
    schema: { type: ['array', 'string'], items: item.schema },
    read(value) {
      const items: unknown[] = Array.isArray(value)
        ? value
        : scalar(value)
            .split(/,(?![^{]*\})/)
            .filter(Boolean);
      return items.map(item.read);
    },
  };
}

/** A map, or one string such as `a=1,b=2`. */
export function map<T>(key: Kind<string>, item: Kind<T>): Kind<Record<string, T>> {
  return {
    schema: { type: 'object', additionalProperties: item.schema },
    read(value) {
      const pairs: unknown[][] =
        typeof value === 'object' && value !== null && !Array.isArray(value)
          ? Object.entries(value)
          : list(matching(/=/, 'a "name: value" pair'))
              .read(value)
              .map((pair) => pair.split(/=(.*)/));
      return Object.fromEntries(pairs.map(([name, entry]) => [key.read(name), item.read(entry)]));
    },
  };
}
