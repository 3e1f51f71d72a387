import { Pattern, type Config, type ParentProxy } from '@bellows/config';
import { hostAndPortOf, type Endpoint } from '../connector.ts';
import { createHostFilter, type HostFilter } from '../host-filter.ts';
import { NameHints } from './name-hints.ts';

interface Compiled {
  readonly parents: readonly { parent: ParentProxy; pattern: Pattern | undefined }[];
  readonly isDirect: HostFilter;
  readonly names: NameHints;
}

const compiled = new WeakMap<Config['proxy'], Compiled>();

function compile(settings: Config['proxy']): Compiled {
  const result = compiled.get(settings) ?? {
    parents: settings.parents.map((parent) => ({
      parent,
      pattern: parent.pattern === undefined ? undefined : new Pattern(parent.pattern),
    })),
    isDirect: createHostFilter(settings.direct),
    names: new NameHints(settings.resolveInterval),
  };
  compiled.set(settings, result);
  return result;
}

/** Chooses the parent proxy for the URLs of one server. */
export class ParentChoice {
  readonly #endpoint: Endpoint;
  readonly #where: { host: string; port: number };
  readonly #settings: Compiled;
  readonly #needsAddresses: boolean;

  constructor(endpoint: Endpoint, settings: Config['proxy']) {
    this.#endpoint = endpoint;
    this.#where = hostAndPortOf(endpoint);
    this.#settings = compile(settings);
    this.#needsAddresses = endpoint.refusalOf !== undefined || settings.direct.some(({ range }) => range);
  }

  /** `urls` are the spellings of one request. Undefined means a direct connection. It throws the endpoint's refusal. */
  async parentFor(...urls: string[]): Promise<ParentProxy | undefined> {
    const { parents, isDirect, names } = this.#settings;
    const { host, port } = this.#where;
    const match = parents.find(({ parent, pattern }) =>
      urls.some((url) => (pattern ? pattern.exec(url) : url.startsWith(parent.prefix))),
    );
    if (!match || isDirect(host, port, [])) return undefined;
    const addresses = this.#needsAddresses ? await names.addressesOf(host) : [];
    if (isDirect(host, port, addresses)) return undefined;
    // The parent chooses the address, so one that is refused is enough.
    const refusal = addresses.map((address) => this.#endpoint.refusalOf?.(address)).find(Boolean);
    if (refusal) throw refusal;
    return match.parent;
  }
}
