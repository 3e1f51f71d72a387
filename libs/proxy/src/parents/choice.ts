import { setTimeout as delay } from 'node:timers/promises';
import { Pattern, type Config, type ParentProxy } from '@bellows/config';
import { hostAndPortOf, type Endpoint } from '../connector.ts';
import { createHostFilter, type HostFilter } from '../host-filter.ts';
import { ResolvedName } from '../resolved-name.ts';

/** Behind a parent proxy, DNS may not answer for other networks' names. It is waited for this long, once. */
const LOOKUP_WAIT = 1000;

interface Compiled {
  readonly parents: readonly { parent: ParentProxy; pattern: Pattern | undefined }[];
  readonly isDirect: HostFilter;
}

const compiled = new WeakMap<Config['proxy'], Compiled>();

function compile(settings: Config['proxy']): Compiled {
  const result = compiled.get(settings) ?? {
    parents: settings.parents.map((parent) => ({
      parent,
      pattern: parent.pattern === undefined ? undefined : new Pattern(parent.pattern),
    })),
    isDirect: createHostFilter(settings.direct),
  };
  compiled.set(settings, result);
  return result;
}

/** Chooses the parent proxy for the URLs of one server. */
export class ParentChoice {
  readonly #endpoint: Endpoint;
  readonly #where: { host: string; port: number };
  readonly #settings: Compiled;
  /** Set if the choice or a check needs the server's addresses. */
  readonly #name: ResolvedName | undefined;
  #firstLookup: Promise<unknown> | undefined;

  constructor(endpoint: Endpoint, settings: Config['proxy']) {
    this.#endpoint = endpoint;
    this.#where = hostAndPortOf(endpoint);
    this.#settings = compile(settings);
    // RFC 6761 §6.3: these names mean loopback, whether or not the resolver knows it.
    const host = /(^|\.)localhost\.?$/.test(this.#where.host) ? '127.0.0.1' : this.#where.host;
    const needsAddresses = endpoint.refusalOf || settings.direct.some(({ range }) => range);
    this.#name = needsAddresses ? new ResolvedName(host, settings.resolveInterval) : undefined;
  }

  /** `urls` are the spellings of one request. Undefined means a direct connection. It throws the endpoint's refusal. */
  async parentFor(...urls: string[]): Promise<ParentProxy | undefined> {
    const { parents, isDirect } = this.#settings;
    const { host, port } = this.#where;
    const match = parents.find(({ parent, pattern }) =>
      urls.some((url) => (pattern ? pattern.exec(url) : url.startsWith(parent.prefix))),
    );
    if (!match || isDirect(host, port, [])) return undefined;
    const addresses = await this.#addresses();
    if (isDirect(host, port, addresses)) return undefined;
    // The parent chooses the address, so one that is refused is enough.
    const refusal = addresses.map((address) => this.#endpoint.refusalOf?.(address)).find(Boolean);
    if (refusal) throw refusal;
    return match.parent;
  }

  async #addresses(): Promise<readonly string[]> {
    if (!this.#name) return [];
    await (this.#firstLookup ??= Promise.race([
      this.#name.addresses(),
      delay(LOOKUP_WAIT, null, { ref: false }),
    ]));
    return this.#name.known ?? [];
  }
}
