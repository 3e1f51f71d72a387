import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { Http2ServerResponse, type Http2ServerRequest } from 'node:http2';
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Request, RequestHeaders } from '../request.ts';

export type NodeResponse = ServerResponse | Http2ServerResponse;

/** One request and the way back to its client, over HTTP/1 or HTTP/2. */
export class Exchange implements Request {
  method: string;
  readonly target: string;
  readonly httpVersion: string;
  headers: RequestHeaders;
  readonly connection: Request['connection'];
  receivedAt = 0;
  body: Request['body'];
  upgrade: Duplex | undefined;
  readonly response: NodeResponse;
  /** Closes when the client leaves. A pipelined response that waits its turn gets no event of its own. */
  readonly channel: EventEmitter & { readonly destroyed: boolean };

  constructor(incoming: IncomingMessage | Http2ServerRequest, response: NodeResponse) {
    const stream = response instanceof Http2ServerResponse ? response.stream : undefined;
    const headers = (stream ? withoutPseudoHeaders(incoming.headers) : incoming.headers) as RequestHeaders;
    this.method = incoming.method ?? '';
    this.target = incoming.url ?? '';
    this.httpVersion = incoming.httpVersion;
    this.headers = headers;
    this.connection = incoming.socket;
    this.response = response;
    this.channel = stream ?? incoming.socket;
    const length = headers['content-length'];
    const hasBody =
      length === undefined
        ? stream
          ? !stream.endAfterHeaders
          : headers['transfer-encoding'] !== undefined
        : length !== '0';
    this.body = hasBody ? this.#read(incoming, headers.expect !== undefined) : undefined;
  }

  interim(status: number, headers: Record<string, string>): void {
    const { response } = this;
    if (response.headersSent || this.channel.destroyed || this.httpVersion === '1.0') return;
    if (response instanceof Http2ServerResponse)
      return response.stream.additionalHeaders({ ...headers, ':status': status });
    const lines = Object.entries(headers).flatMap(([name, value]) =>
      value.split('\n').map((line) => `${name}: ${line}\r\n`),
    );
    // Node's own methods cover only 102, and 103 with some forms of Link. No socket: it is not this response's turn.
    response.socket?.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${lines.join('')}\r\n`,
      'latin1',
    );
  }

  onLeave(listener: () => void): () => void {
    if (this.channel.destroyed) queueMicrotask(listener);
    this.channel.on('close', listener);
    return () => this.channel.off('close', listener);
  }

  async *#read(incoming: IncomingMessage | Http2ServerRequest, isWaiting: boolean): AsyncGenerator<Buffer> {
    if (isWaiting && !this.response.headersSent && this.httpVersion !== '1.0') this.response.writeContinue();
    try {
      // Destroying the request would close the connection that the answer has to go out on.
      yield* incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
      // An HTTP/2 request simply ends when its stream is reset.
      if (incoming.aborted) throw new Error('the client broke off its request');
    } finally {
      incoming.resume();
    }
  }
}

function withoutPseudoHeaders(headers: Http2ServerRequest['headers']): object {
  const fields = Object.entries(headers).filter(([name]) => !name.startsWith(':'));
  return { ...Object.fromEntries(fields), host: headers[':authority'] ?? headers.host };
}
