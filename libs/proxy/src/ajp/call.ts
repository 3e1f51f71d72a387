import type { Readable } from 'node:stream';
import { errorMessage } from '@bellows/files';
import { isRead } from '@bellows/http';
import { BaseCall } from '../base-call.ts';
import { UpstreamError, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import type { Connection, ConnectionUser } from '../connection.ts';
import { DeclaredLength } from '../framed-response.ts';
import type { ConnectionPool, Waiter } from '../http1/pool.ts';
import { bodyHeader, HEADER_SIZE, PACKET, PacketParser, PING, readHead, type Packet } from './packets.ts';

/** How long an idle connection is kept, in milliseconds. */
const IDLE_TIME = 60_000;

/** What the calls to one container share. */
export interface Container {
  readonly pool: ConnectionPool;
  readonly packetSize: number;
  readonly pingTimeout: number;
  /** Called for a 403 that ends its connection, which is how Tomcat refuses a secret or an attribute. */
  onRefusal(): void;
}

/** One request and its response on an AJP connection. The container asks for the request's body piece by piece. */
export class AjpCall extends BaseCall implements Waiter, ConnectionUser {
  readonly #head: string;
  readonly #container: Container;
  #parser = new PacketParser();
  #connection: Connection | undefined;
  /** Whether the connection is a kept one, on which nothing has come yet. The container may have closed it. */
  #isUnconfirmed = false;
  /** Whether the request can be sent again, if a kept connection turns out to be closed. */
  #canRepeat: boolean;
  #pingTimer: NodeJS.Timeout | undefined;
  #owesBody = false;
  #status = 0;
  #length: DeclaredLength | undefined;

  constructor(request: UpstreamRequest, head: string, handler: ResponseHandler, container: Container) {
    super(request, handler);
    this.#canRepeat = !request.body && isRead(request);
    this.#head = head;
    this.#container = container;
    this.#acquire();
  }

  protected get source(): Readable | undefined {
    return this.#connection?.socket;
  }

  use(connection: Connection): void {
    this.timer.endWait();
    this.#connection = connection;
    this.#isUnconfirmed = connection.isConnected;
    connection.user = this;
    if (!connection.isConnected) return;
    if (this.#canRepeat) return this.onConnect();
    // CPing and CPong show that the container is still there.
    connection.writeSoon(PING);
    this.#pingTimer = setTimeout(() => this.#replaceConnection(), this.#container.pingTimeout);
  }

  onConnect(): void {
    this.hasStarted = true;
    this.#connection?.writeSoon(this.#head);
    this.resetTimeout();
    // The first piece of a body whose length is known is sent unasked.
    if (this.upload.length) this.#sendBody(Infinity);
  }

  onBytes(data: Buffer): void {
    this.#isUnconfirmed = false;
    this.#parser.push(data);
    try {
      for (let packet; this.#connection && (packet = this.#parser.next());) this.#onPacket(packet);
    } catch (error) {
      return this.fail(new UpstreamError('broken', errorMessage(error)));
    }
    if (this.hasHead) this.resetTimeout();
  }

  onEof(): void {
    this.onFailure(new UpstreamError('broken', 'the connection closed before the response was complete'));
  }

  onFailure(error: UpstreamError): void {
    if (this.#isUnconfirmed) this.#replaceConnection();
    else this.fail(error);
  }

  protected disconnect(): void {
    const connection = this.#connection;
    clearTimeout(this.#pingTimer);
    this.#connection = this.#pingTimer = undefined;
    this.#container.pool.cancel(this);
    connection?.close();
  }

  #acquire(): void {
    this.#container.pool.acquire(this);
    if (!this.#connection) this.timer.awaitConnection();
  }

  #replaceConnection(): void {
    this.timer.stop();
    this.disconnect();
    this.#parser = new PacketParser();
    this.hasStarted = this.#canRepeat = false;
    this.#acquire();
  }

  #onPacket(packet: Packet): void {
    const type = packet.byte();
    if (this.#pingTimer) {
      if (type !== PACKET.pong) return this.#replaceConnection();
      clearTimeout(this.#pingTimer);
      this.#pingTimer = undefined;
      this.onConnect();
    } else if (type === PACKET.getBody && !this.#owesBody) this.#sendBody(packet.integer());
    else if (type === PACKET.headers && !this.#length) {
      const head = readHead(packet, this.request.method);
      [this.#status, this.#length] = [head.status, new DeclaredLength(head)];
      this.emitHead(head);
    } else if (type === PACKET.body) {
      // An empty chunk is a flush, which older containers also send before the head.
      const chunk = packet.bytes(packet.integer());
      if (chunk.length > 0 && !this.#length) throw new Error('the body came before the headers');
      const part = this.#length?.take(chunk);
      if (part) this.emitData(part);
    } else if (type === PACKET.end && this.#length) {
      this.#length.end();
      this.#end(packet.byte() === 1);
    } else throw new Error(`an AJP packet of type ${type} is not valid here`);
  }

  #sendBody(wanted: number): void {
    if (wanted === 0) throw new Error('the container asked for 0 bytes of the body');
    this.#owesBody = true;
    this.upload.read(Math.min(wanted, this.#container.packetSize - HEADER_SIZE - 2)).then(
      (piece) => {
        this.#owesBody = false;
        void this.#connection?.write(bodyHeader(piece?.length ?? 0), piece ?? '');
        this.resetTimeout();
      },
      (error: Error) => this.fail(error),
    );
  }

  #end(mayReuse: boolean): void {
    const connection = this.#connection as Connection;
    if (!mayReuse && this.#status === 403) this.#container.onRefusal();
    const isClean = this.#parser.isEmpty && !this.#owesBody && !connection.writeError;
    if (mayReuse && isClean && this.request.settings?.keepAlive !== false) {
      this.#connection = undefined;
      connection.socket.resume();
      this.#container.pool.release(connection, IDLE_TIME);
    }
    this.finish();
  }
}
