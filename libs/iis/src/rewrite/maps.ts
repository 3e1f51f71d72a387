import type { Tree } from '@bellows/config';
import { Section, type Element } from '../element.ts';

/** URL Rewrite's functions, and the tables that some of its variables need. */
const BUILT_IN = {
  ToLower: { function: 'tolower' },
  UrlEncode: { function: 'escape-component' },
  UrlDecode: { function: 'unescape' },
  EscapePath: { function: 'escape-path' },
  OneIfOn: { values: { on: '1', off: '0' } },
};

/** Collects `rewriting.maps` as templates use them. */
export class Maps {
  readonly #used = new Map<unknown, Tree & { name: string }>();

  get settings(): Tree[] {
    return [...this.#used.values()];
  }

  /** The template that applies a function to the template `argument`. */
  call(name: keyof typeof BUILT_IN, argument: string): string {
    this.#used.set(name, { name, ...BUILT_IN[name] });
    return `\${${name}:${argument}}`;
  }

  /** The name of a `<rewriteMap>` in the settings. Two folders may each have a map of one name. */
  nameOf(map: Element): string {
    const known = this.#used.get(map);
    if (known) return known.name;
    const plain = (map.values.name ?? '').replace(/[^\w-]/g, '_');
    const isTaken = Object.hasOwn(BUILT_IN, plain) || this.settings.some(({ name }) => name === plain);
    const name = isTaken ? `${plain}.${this.#used.size}` : plain;
    this.#used.set(map, { name, ignoreCase: map.values.ignoreCase !== 'false', values: valuesOf(map) });
    return name;
  }
}

export const valuesOf = (map: Element): Record<string, string> =>
  Object.fromEntries(
    new Section(map).entries('key').map(({ values: { key = '', value = '' } }) => [key, value]),
  );
