// The adapter between Node's servers and Bellows' own request and reply types.
import { once } from 'node:events';
import type { ServerHttp2Session } from 'node:http2';
import { Server, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { dropBody, HttpError, statusReply, type MaybePromise, type Reply, type Request } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import { Connections } from './http1/connections.ts';
import type { Exchange } from './exchange.ts';
import { createHttp1 } from './http1/server.ts';
import type { createH2cServer } from './http2/cleartext.ts';
import { createHttp2 } from './http2/server.ts';
import { checkHead } from './check-head.ts';
import { send } from './send.ts';
import type { PortTls } from './tls/port-tls.ts';
import { SecureServer } from './tls/server.ts';

export interface Handler {
  handle(request: Request): MaybePromise<Reply>;
  /** Called when a reply has been sent; without a request when the parser refused it. */
  record?(request: Request | undefined, reply: Reply, bytes: number): void;
}

export interface ListenerOptions {
  readonly tls?: PortTls | undefined;
  /** Whether simple HTTP/1.1 requests bypass `node:http`. Set it only if `probeParserHook` has passed. */
  readonly fastPath?: boolean;
  /** Given where a port without TLS also takes HTTP/2. */
  readonly h2c?: typeof createH2cServer | undefined;
}

/** While draining, how often idle connections are closed. A busy one gets `Connection: close` first. */
const SWEEP_INTERVAL = 100;

export class Listener {
  readonly #server: Server;
  readonly #http1: Server;
  readonly #secure: SecureServer | undefined;
  readonly #handler: Handler;
  readonly #log: Logger;
  readonly #limits: Config['limits'];
  readonly #connections: Connections;
  readonly #sessions = new Set<ServerHttp2Session>();
  /** Connections whose first bytes have yet to show their protocol. */
  readonly #undecided = new Set<Socket>();
  #arrived: Exchange[] = [];
  #finished: [Exchange, Reply][] = [];
  #draining = false;

  constructor(
    limits: Config['limits'],
    handler: Handler,
    log: Logger,
    { tls, fastPath = false, h2c }: ListenerOptions = {},
  ) {
    this.#log = log;
    this.#handler = handler;
    this.#limits = limits;
    this.#connections = new Connections(limits);
    const onExchange = (exchange: Exchange): void => {
      if (this.#arrived.push(exchange) === 1) setImmediate(this.#answerArrived);
    };
    const http1 = createHttp1(limits, this.#connections, {
      fastPath,
      onExchange,
      onRefused: (reply) => handler.record?.(undefined, reply, 0),
    });
    this.#http1 = http1;
    const http2 = (): Server => createHttp2(limits, this.#sessions, onExchange);
    this.#secure = tls && new SecureServer(tls, limits.headerTimeout, http1, http2());
    this.#server =
      this.#secure?.server ?? h2c?.(limits.headerTimeout, http1, http2(), this.#undecided) ?? http1;
    // Without `dropMaxConnection`, node:cluster passes a refused connection from worker to worker forever.
    Object.assign(this.#server, { maxConnections: limits.connections, dropMaxConnection: true });
  }

  /** Valid only while the server is listening. */
  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  /** Resolves to the port. */
  async listen(address: { host: string; port: number } | { fd: number }): Promise<number> {
    await once(this.#server.listen(address), 'listening');
    this.#server.on('error', (error) =>
      this.#log.warnThrottled('accept', `Cannot accept a connection: ${error.message}`),
    );
    return this.port;
  }

  /** Call it when the certificates in `config.pems` have changed. */
  renewCertificates(): void {
    this.#secure?.renewCertificates();
  }

  /** Stops accepting, and lets open responses finish until the deadline. Idle connections get `grace` for one more request. */
  async drain(deadline: number, grace = 0): Promise<void> {
    this.#draining = true;
    // http.Server's own close() also cuts responses that have ended but are not yet sent.
    Server.prototype.close.call(this.#server);
    const startedAt = performance.now();
    do {
      await delay(SWEEP_INTERVAL);
      const waited = performance.now() - startedAt;
      if (waited >= Math.min(grace, deadline)) {
        this.#connections.close(waited >= deadline ? 'all' : 'idle');
        for (const socket of this.#undecided) socket.destroy();
      }
      for (const session of this.#sessions) session[waited >= deadline ? 'destroy' : 'close']();
    } while (this.#connections.size + this.#sessions.size + this.#undecided.size > 0);
    this.#connections.stopTimeouts();
    // This stops Node's own check of header time-outs.
    this.#http1.close();
  }

  /** Requests that arrive in one turn of the event loop are answered together, and share their `stat` calls. */
  readonly #answerArrived = (): void => {
    const [arrived, now] = [this.#arrived, performance.now()];
    this.#arrived = [];
    for (const exchange of arrived) {
      exchange.receivedAt = now;
      this.#answer(exchange);
    }
    this.#sendFinished();
  };

  #sendSoon(exchange: Exchange, reply: Reply): void {
    const count = this.#finished.push([exchange, reply]);
    // A body that has just been compressed would wait for the compression of the others.
    if (reply.outcome === 'dynamic') this.#sendFinished();
    else if (count === 1) setImmediate(this.#sendFinished);
  }

  /** Replies that become ready in one turn are sent together, which wakes their readers less often. */
  readonly #sendFinished = (): void => {
    for (const [exchange, reply] of this.#finished.splice(0)) {
      try {
        this.#reply(exchange, reply);
      } catch (error) {
        this.#fail(exchange, error);
      }
    }
  };

  #answer(exchange: Exchange): void {
    try {
      checkHead(exchange, this.#limits);
      this.#secure?.checkHost(exchange);
      const reply = this.#handler.handle(exchange);
      if (reply instanceof Promise) {
        reply.then(
          (finished) => this.#sendSoon(exchange, finished),
          (error: unknown) => this.#fail(exchange, error),
        );
      } else {
        this.#finished.push([exchange, reply]);
      }
    } catch (error) {
      if (!(error instanceof HttpError)) return this.#fail(exchange, error);
      // After a rejected head, the following bytes cannot be trusted to start the next request.
      exchange.closeAfterwards();
      this.#reply(exchange, error.toReply());
    }
  }

  #reply(exchange: Exchange, reply: Reply): void {
    if (this.#draining) exchange.closeAfterwards();
    let sent: number | Promise<number>;
    try {
      sent = send(exchange, reply, this.#log);
    } catch (error) {
      dropBody(reply);
      throw error;
    }
    if (typeof sent === 'number') this.#handler.record?.(exchange, reply, sent);
    else void sent.then((bytes) => this.#handler.record?.(exchange, reply, bytes));
  }

  #fail(exchange: Exchange, error: unknown): void {
    this.#log.error(`Failed to answer ${exchange.method} ${exchange.target}: ${errorMessage(error)}`);
    try {
      this.#reply(exchange, statusReply(500));
    } catch {
      exchange.abort();
    }
  }
}
