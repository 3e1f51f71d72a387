/** The names in a message's field lines. */
export interface FieldLayout {
  readonly names: readonly string[];
  /** The names in lower case. */
  readonly keys: readonly string[];
  /** Each name as it starts an HTTP/1 line. */
  readonly prefixes: readonly string[];
  /** For each key, the indexes of its names in the lines. */
  readonly positions: ReadonlyMap<string, readonly number[]>;
  readonly hasRepeats: boolean;
  /**
   * An object with these keys, which is never read. V8 stores an object with 20 computed keys as a slow dictionary,
   * unless another already has that shape.
   */
  readonly shape: object;
}

/** Which layouts are kept, and how many with the same number of fields. */
const KEPT = { fields: 48, nameLength: 64, forLength: 6 };

const PLAIN_PROPERTY = { value: '', writable: true, enumerable: true, configurable: true };

/** By the number of fields, the layouts seen last. */
const recent: FieldLayout[][] = [];

function fits({ names }: FieldLayout, lines: readonly string[]): boolean {
  for (let at = 0; at < names.length; at++) if (names[at] !== lines[2 * at]) return false;
  return true;
}

/** Clients and upstreams repeat their layouts, and comparing names costs far less than converting and hashing them. */
export function layoutOf(lines: readonly string[]): FieldLayout {
  const count = lines.length / 2;
  const known = count <= KEPT.fields ? (recent[count] ??= []) : [];
  for (const layout of known) if (fits(layout, lines)) return layout;

  const names = lines.filter((_, at) => at % 2 === 0);
  const keys = names.map((name) => name.toLowerCase());
  const positions = new Map<string, number[]>();
  for (const [index, key] of keys.entries())
    if (positions.get(key)?.push(2 * index) === undefined) positions.set(key, [2 * index]);
  const shape = {};
  for (const key of keys.slice(0, KEPT.fields)) Object.defineProperty(shape, key, PLAIN_PROPERTY);
  const layout = {
    shape,
    names,
    keys,
    prefixes: names.map((name) => [name, ' '].join(':')),
    positions,
    hasRepeats: positions.size < count,
  };
  if (names.every(({ length }) => length <= KEPT.nameLength) && known.unshift(layout) > KEPT.forLength)
    known.pop();
  return layout;
}
