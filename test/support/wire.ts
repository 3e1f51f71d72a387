// HTTP/1 as bytes, with a reader that shares nothing with Bellows or Node. Text is Latin-1, one character a byte.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Reads messages from a socket. A read that the end of the connection cuts short gives undefined. */
export class WireReader {
  /** Once the connection is over: `end` or `reset`. */
  ending;
  #text = '';
  #wake = () => {};

  constructor(socket) {
    const note = (change) => (value) => (change(value), this.#wake());
    socket.on(
      'data',
      note((data) => (this.#text += data.toString('latin1'))),
    );
    socket.on(
      'end',
      note(() => (this.ending ??= 'end')),
    );
    socket.on(
      'error',
      note(() => (this.ending ??= 'reset')),
    );
    socket.on(
      'close',
      note(() => (this.ending ??= 'reset')),
    );
  }

  async #until(isReady) {
    while (!isReady() && !this.ending) await new Promise((resolve) => (this.#wake = resolve));
    return isReady();
  }

  /** Up to `count` bytes: fewer only if the connection is over. */
  async take(count) {
    await this.#until(() => this.#text.length >= count);
    const taken = this.#text.slice(0, count);
    this.#text = this.#text.slice(taken.length);
    return taken;
  }

  async line() {
    if (!(await this.#until(() => this.#text.includes('\n')))) return undefined;
    return (await this.take(this.#text.indexOf('\n') + 1)).replace(/\r?\n$/, '');
  }

  /** Pairs of name and value. */
  async fields() {
    const fields = [];
    for (let line; (line = await this.line()) !== '';) {
      if (line === undefined) return undefined;
      const [, name, value] = /^([^:]*):[ \t]*(.*?)[ \t]*$/s.exec(line);
      fields.push([name, value]);
    }
    return fields;
  }

  /** `otherwise` is the length of a body that has neither a length nor chunks. */
  async body(fields, otherwise) {
    if (!/chunked$/i.test(valueOf(fields, 'transfer-encoding') ?? '')) {
      const length = parseInt(valueOf(fields, 'content-length') ?? 'none', 10);
      const wanted = Number.isNaN(length) ? otherwise : length;
      const body = await this.take(wanted);
      return {
        body,
        trailers: [],
        isComplete: wanted === Infinity ? this.ending === 'end' : body.length === wanted,
      };
    }
    for (let body = ''; ;) {
      const size = parseInt(await this.line(), 16);
      const trailers = size === 0 ? await this.fields() : undefined;
      if (!(size > 0)) return { body, trailers: trailers ?? [], isComplete: trailers !== undefined };
      body += await this.take(size);
      await this.line();
    }
  }

  /** Its `rest()` reads the body. */
  async request() {
    const [line, fields] = [await this.line(), await this.fields()];
    if (!fields) return undefined;
    const [method, target] = line.split(' ');
    const request = {
      method,
      target,
      fields,
      rest: async () => Object.assign(request, await this.body(fields, 0)),
    };
    return request;
  }

  async response(method = 'GET', onHead) {
    for (const interim = []; ;) {
      const [line, fields] = [await this.line(), await this.fields()];
      if (!fields) return { interim, isComplete: false };
      const [, code, reason = ''] = /^HTTP\/1\.[01] (\d+)(?: (.*))?$/s.exec(line);
      const head = { status: Number(code), reason, fields };
      if (head.status < 200 && head.status !== 101) interim.push(head);
      else {
        onHead?.();
        const hasNone = method === 'HEAD' || [101, 204, 304].includes(head.status);
        return { ...head, interim, ...(await this.body(hasNone ? [] : fields, hasNone ? 0 : Infinity)) };
      }
    }
  }
}

export const valuesOf = (fields, name) =>
  fields.filter(([given]) => given.toLowerCase() === name).map(([, value]) => value);

export const valueOf = (fields, name) =>
  valuesOf(fields, name).length ? valuesOf(fields, name).join(', ') : undefined;

export const bytesOf = (text) => Buffer.from(text).toString('latin1');

/** Resolves once the kernel has the bytes, or the connection is gone. */
export const put = (socket, text) => new Promise((resolve) => socket.write(text, 'latin1', () => resolve()));

/** A client's connection. `ask` sends bytes and reads one response. */
export function wireClient(port, socket = connect({ port, host: '127.0.0.1', noDelay: true })) {
  const reader = new WireReader(socket);
  return {
    socket,
    reader,
    ask: (text, onHead) => (void put(socket, text), reader.response(text.split(' ')[0], onHead)),
  };
}

/** An upstream whose `handler(request, socket, reader)` writes the response's bytes itself. */
export async function wireUpstream(handler) {
  const sockets = new Set();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, async (socket) => {
    const [reader, connection] = [new WireReader(socket), ++app.connections];
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    for (let request; !socket.writableEnded && (request = await reader.request());) {
      app.seen.push(Object.assign(request, { connection, socket }));
      await app.handler(request, socket, reader);
    }
    socket.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const app = {
    port,
    handler,
    url: `http://127.0.0.1:${port}`,
    seen: [],
    connections: 0,
    stop: () => (server.close(), sockets.forEach((socket) => socket.destroy())),
  };
  return app;
}
