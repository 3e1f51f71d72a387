// The terms in which schema.ts describes elements.

/** A `key` is a text that must be given. A list holds the words that the value may be. */
export type ValueType = 'text' | 'key' | 'bool' | 'number' | readonly string[];

/** An element or attribute that is known, and is not read. Without a reason, it gets no notice. */
export class Unread {
  readonly reason: string | undefined;

  constructor(reason?: string) {
    this.reason = reason;
  }
}

/** An element's attributes and children. */
export interface Shape {
  readonly [name: string]: ValueType | Unread | Shape;
}

export const IGNORED = new Unread();
export const FOR_ASP_NET = new Unread('no effect: only ASP.NET and its applications read this');
export const FOR_IIS = new Unread('no effect: this only tunes IIS');

/** The same entry for each of the space-separated names. */
export const each = (names: string, entry: Shape[string]): Shape =>
  Object.fromEntries(names.split(' ').map((name) => [name, entry]));

/** `<remove>` takes the attributes of `<add>`, since people often copy the line. */
export function collection(entry: Shape, add = 'add'): Shape {
  const [key] = Object.keys(entry);
  const optional = Object.entries(entry).map(([name, type]): [string, Shape[string]] => [
    name,
    type === 'key' && name !== key ? 'text' : type,
  ]);
  return { [add]: entry, remove: Object.fromEntries(optional), clear: {} };
}
