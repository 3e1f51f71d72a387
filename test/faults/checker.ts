// Clients that decode and verify every response.
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { CODINGS } from '../support/data.ts';
import { announced, decodeWith, digest, holding } from '../support/dictionaries.ts';
import { plainConnection, secureConnection } from './connections.ts';
import { requestPicker } from './requests.ts';

const ACCEPTED = [...CODINGS, 'identity', 'gzip, deflate, br, zstd'];

const wrong = (message) => Object.assign(new Error(message), { isWrong: true });

export class Checker {
  verified = 0;
  /** Of those, the ones from the response cache. */
  hits = 0;
  /** The verified responses by the kind of request. Deltas and those over HTTP/2 are counted again. */
  byKind = {};
  excused = 0;
  /** Of those, the ones whose file was rewritten under them. */
  brokenOff = 0;
  problems = [];
  isRunning = true;
  #site;
  #random;
  #pickRequest;
  #lastId = 0;
  /** Bytes that equal an earlier response's decode to the same, so they are compared and not decoded again. */
  #decoded = new LRUCache({ max: 500 });
  #holding = new WeakMap();
  /** The site dictionary that was announced last. */
  #dictionary = { path: undefined, bytes: undefined };

  /** `origin` is the application's own URL. */
  constructor(site, origin, random) {
    this.#site = site;
    this.#random = random;
    this.#pickRequest = requestPicker(site, origin, random);
  }

  /** One connection's worth of requests to a node, until `isRunning` is taken away. */
  async visit(node, isSecure) {
    const connection = (isSecure ? secureConnection : plainConnection)(node);
    const { state } = connection;
    while (this.isRunning && this.problems.length < 20) {
      const [asked, id, startedAt] = [this.#pickRequest(isSecure), String(++this.#lastId), performance.now()];
      try {
        const kinds = await this.#check(connection, asked, id);
        state.hasAnswered = true;
        this.verified += Number(kinds.length > 0);
        for (const kind of isSecure && kinds.length > 0 ? [...kinds, 'HTTP/2'] : kinds)
          this.byKind[kind] = (this.byKind[kind] ?? 0) + 1;
      } catch (error) {
        // A file that streams from disk and is rewritten in place meanwhile must break off, or it would mix two versions.
        const { filler = '', rewrittenAt } = this.#site.pages.get(asked.name) ?? {};
        const mustBreak =
          filler.length > 256 * 1024 && rewrittenAt > startedAt && error.code === 'ECONNRESET';
        this.brokenOff += Number(mustBreak);
        const mayFail =
          !error.isWrong && (mustBreak || this.#site.broken.has(id) || node.lost(state, startedAt));
        if (mayFail) this.excused++;
        else {
          const facts = JSON.stringify({ startedAt, isSecure, state, lastDeath: node.lastDeath });
          this.problems.push(`${asked.target}, during "${this.during}": ${error.message} ${facts}`);
        }
        await delay(20);
      }
      this.#site.broken.delete(id);
    }
    connection.close();
  }

  /** Returns the kinds under which the response counts as verified. A refusal that is allowed has none. */
  async #check(connection, asked, id) {
    const { kind, name, target, release, mayGet } = asked;
    const site = this.#site;
    const held = release ? site.assetOf(release - 1).bytes : this.#dictionary.bytes;
    const dictionary = this.#random.chance(release ? 0.7 : 0.1) ? held : undefined;
    if (dictionary && !this.#holding.has(dictionary)) this.#holding.set(dictionary, holding(dictionary));
    const accepted = dictionary
      ? this.#holding.get(dictionary)
      : { 'accept-encoding': this.#random.pick(ACCEPTED) };
    const headers = { ...accepted, 'x-id': id, ...asked.headers };
    const atLeast = name && site.oldestAllowed(name);
    const response = await connection.get(target, headers);
    response.coding = response.headers['content-encoding'] ?? 'identity';
    // The cache may have evicted a retained file.
    if (response.status === mayGet || (response.status === 404 && release < site.release)) return [];
    if (response.status !== 200) throw new Error(`status ${response.status}`);

    const body = this.#decode(response, dictionary, asked);
    if (release && !body.equals(site.assetOf(release).bytes))
      throw wrong(`wrong bytes in ${response.coding}`);
    if (name) {
      const version = site.versionOf(name, body, headers);
      if (version === undefined || version > site.pages.get(name).begun)
        throw wrong(`wrong bytes in ${response.coding}`);
      if (version < atLeast) throw wrong(`stale: version ${version} after ${atLeast}`);
    }
    this.hits += Number(response.headers['cache-status']?.startsWith('Bellows; hit') ?? false);
    if (kind === 'file') await this.#fetchDictionary(connection, announced(response));
    return response.coding.startsWith('dc') ? [kind, release ? 'delta' : 'site dictionary'] : [kind];
  }

  #decode({ raw, coding }, dictionary, { target, isFiltered }) {
    const [key, against] = [
      `${coding} ${raw.length} ${target}`,
      coding.startsWith('dc') ? dictionary : undefined,
    ];
    const known = this.#decoded.get(key);
    let body = known && known.against === against && known.raw.equals(raw) ? known.body : undefined;
    try {
      if (!body) this.#decoded.set(key, { raw, against, body: (body = decodeWith(against, raw, coding)) });
    } catch (error) {
      throw wrong(`${coding} does not decode: ${error.message}`);
    }
    if (!isFiltered) return body;
    if (body.includes('f')) throw wrong('the filter was not applied');
    return Buffer.from(body.toString('latin1').replaceAll('F', 'f'), 'latin1');
  }

  async #fetchDictionary(connection, path) {
    if (path === undefined || path === this.#dictionary.path || !this.#random.chance(0.01)) return;
    const { status, raw, headers } = await connection.get(path, { 'accept-encoding': 'br' });
    // It may have been evicted since it was announced.
    if (status === 404) return;
    const bytes = decodeWith(undefined, raw, headers['content-encoding']);
    if (!path.endsWith(digest(bytes).toString('hex'))) throw wrong(`${path} has other bytes`);
    this.#dictionary = { path, bytes };
  }
}
