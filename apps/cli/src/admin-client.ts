import { DEFAULT_ADMIN_PORT } from '@bellows/admin';
import { UserError, type Config } from '@bellows/config';
import { authority } from '@bellows/transport';

const PROBE_TIMEOUT = 2000;

/** Calls the admin API of a running server. */
export class AdminClient {
  readonly url: string;
  readonly #headers: Record<string, string>;

  constructor({ host, port = DEFAULT_ADMIN_PORT, token }: Config['admin']) {
    this.url = `http://${authority(/^(0\.0\.0\.0|::)$/.test(host) ? '127.0.0.1' : host, port)}`;
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  }

  /** The server's public ports. Undefined if no Bellows answers there. */
  async ports(): Promise<number[] | undefined> {
    const signal = AbortSignal.timeout(PROBE_TIMEOUT);
    const about = (await fetch(`${this.url}/api/version`, { headers: this.#headers, signal })
      .then((response) => response.json())
      .catch(() => undefined)) as { ports?: number[]; error?: string } | undefined;
    if (about?.error !== undefined) throw new UserError(`${this.url} refuses: ${about.error}`);
    return about?.ports;
  }

  /** `error` is set unless the status is 200. */
  async post<Answer>(
    name: string,
    body?: object,
  ): Promise<[status: number, answer: Answer & { error?: string }]> {
    try {
      const response = await fetch(`${this.url}/api/${name}`, {
        method: 'POST',
        headers: this.#headers,
        body: JSON.stringify(body),
      });
      return [response.status, (await response.json()) as Answer & { error?: string }];
    } catch {
      throw new UserError(`${this.url} stopped answering`);
    }
  }
}
