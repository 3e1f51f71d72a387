// The <serverVariables> of rules. A name that starts with HTTP_ or RESPONSE_ stands for a header.
import { FRAMING, type Tree } from '@bellows/config';
import type { Element } from '../element.ts';
import type { Translation } from '../translation.ts';
import { headerNameOf } from './variables.ts';

const HEADER = /^(HTTP|RESPONSE)_(.+)$/;

/** The variables that a site's rules set, and the settings that carry them to and from headers. */
export class Assignments {
  readonly variables: Tree[] = [];
  readonly requestHeaders: Tree[] = [];
  readonly headers: Tree[] = [];
  readonly #assigned = new Set<string>();
  readonly #copied = new Set<string>();

  has(name: string): boolean {
    return this.#assigned.has(name);
  }

  /** Returns the variable's name, or undefined if it cannot be set. */
  add(entry: Element, translation: Translation): string | undefined {
    const name = (entry.values.name ?? '').trim().toUpperCase().replaceAll('-', '_');
    const [, side, words = ''] = HEADER.exec(name) ?? [];
    const header = headerNameOf(words);
    if (name === 'HTTP_ACCEPT_ENCODING' || FRAMING.test(header))
      return void translation.notice(entry, `no effect: Bellows handles ${header} itself`);
    if (side !== undefined && !this.#assigned.has(name)) {
      const change = {
        [entry.values.replace === 'false' ? 'setIfEmpty' : 'set']: header,
        value: `%{${name}}e`,
        when: name,
      };
      if (!translation.accepts(entry, { headers: [change] })) return undefined;
      if (side === 'HTTP') this.requestHeaders.push(change);
      else this.headers.push({ ...change, always: true });
    }
    this.#assigned.add(name);
    return name;
  }

  /** The template for a variable that an earlier rule may have set. Where none has, a header's variable is the client's. */
  read(name: string): string | undefined {
    if (!this.#assigned.has(name)) return undefined;
    const [, side, words = ''] = HEADER.exec(name) ?? [];
    if (side === 'HTTP' && !this.#copied.has(name))
      this.variables.push({
        when: { header: headerNameOf(words), matches: '^(.+)$' },
        set: { [name]: '$1' },
      });
    this.#copied.add(name);
    return `%{ENV:${name}}`;
  }
}
