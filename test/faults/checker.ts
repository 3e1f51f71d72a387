// Clients that decode and verify every response.
import { Agent } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { request } from '../support/client.ts';
import { CODINGS } from '../support/data.ts';
import { CACHED } from './site.ts';

const ACCEPTED = [...CODINGS, 'identity', 'gzip, deflate, br, zstd'];
/** One `Host`, so that the nodes share their responses. */
const USERS = [
  {},
  { cookie: 'id=a', 'x-theme': 'dark' },
  { cookie: 'id=b', 'x-theme': 'dark' },
  { cookie: 'id=c' },
].map((headers) => ({ host: 'site.test', ...headers }));

export class Checker {
  verified = 0;
  /** Of those, the ones from the response cache. */
  hits = 0;
  excused = 0;
  /** Of those, the ones whose file was rewritten under them. */
  brokenOff = 0;
  problems = [];
  isRunning = true;
  #site;
  #random;
  #lastId = 0;

  constructor(site, random) {
    this.#site = site;
    this.#random = random;
  }

  /** One connection's worth of requests to a node, until `isRunning` is taken away. */
  async visit(node) {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const connection = { port: undefined, openedAt: 0, hasAnswered: false };
    const create = agent.createConnection.bind(agent);
    agent.createConnection = (...args) => {
      Object.assign(connection, { port: undefined, openedAt: performance.now(), hasAnswered: false });
      const socket = create(...args);
      return socket.once('connect', () => (connection.port = socket.localPort));
    };
    // Some pages are far more popular than the rest, as on a real site.
    const names = [...this.#site.pages.keys()].flatMap((name) =>
      Array(/^[1-5]\.html/.test(name) ? 60 : name in CACHED ? 15 : 1).fill(name),
    );
    while (this.isRunning && this.problems.length < 20) {
      const [name, id, startedAt] = [this.#random.pick(names), String(++this.#lastId), performance.now()];
      try {
        const headers = { 'accept-encoding': this.#random.pick(ACCEPTED), 'x-id': id };
        await this.#check(
          node,
          name,
          name in CACHED ? { ...headers, ...this.#random.pick(USERS) } : headers,
          agent,
        );
        connection.hasAnswered = true;
        this.verified++;
      } catch (error) {
        // A file that streams from disk and is rewritten in place meanwhile must break off, or it would mix two versions.
        const { scheduler, rewrittenAt } = this.#site.pages.get(name);
        const mustBreak =
          scheduler.length > 256 * 1024 && rewrittenAt > startedAt && error.code === 'ECONNRESET';
        this.brokenOff += Number(mustBreak);
        const mayFail =
          !error.isWrong && (mustBreak || this.#site.broken.has(id) || node.lost(connection, startedAt));
        if (mayFail) this.excused++;
        else {
          const facts = JSON.stringify({ startedAt, connection, lastDeath: node.lastDeath });
          this.problems.push(`${name}, during "${this.during}": ${error.message} ${facts}`);
        }
        await delay(20);
      }
      this.#site.broken.delete(id);
    }
    agent.destroy();
  }

  async #check(node, name, headers, agent) {
    const page = this.#site.pages.get(name);
    const atLeast = this.#site.oldestAllowed(name);
    const response = await request(node.port, `/${name}`, headers, {
      agent,
      signal: AbortSignal.timeout(15_000),
    });
    if (response.status !== 200) throw new Error(`status ${response.status}`);
    try {
      const version = this.#site.versionOf(name, response.body, headers);
      if (version === undefined || version > page.begun) throw new Error(`wrong bytes in ${response.coding}`);
      if (version < atLeast) throw new Error(`stale: version ${version} after ${atLeast}`);
      this.hits += Number(response.headers['cache-status']?.startsWith('Bellows; hit') ?? false);
    } catch (error) {
      throw Object.assign(error, { isWrong: true });
    }
  }
}
