// One request on a new TLS connection to loopback, over HTTP/1.1 or HTTP/2.
import { once } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http';
import { connect as connectHttp2 } from 'node:http2';
import { text } from 'node:stream/consumers';
import { connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { open } from './client.ts';

export interface SecureOptions extends ConnectionOptions {
  /** The `Host` header. Default: `servername`. */
  authority?: string;
  http2?: boolean;
}

export interface SecureAnswer {
  /** `refused` if the connection ended without a response. */
  status: number | 'refused';
  headers?: IncomingHttpHeaders;
  body?: string;
  protocol?: string | null;
  cipher?: string;
  /** The common names in the server's chain. */
  chain?: unknown[];
  isResumed?: boolean;
  session?: Buffer | undefined;
}

async function overHttp1(socket: TLSSocket, host: string, path: string): Promise<SecureAnswer> {
  const response = await open(0, path, { host }, { agent: undefined, createConnection: () => socket });
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function overHttp2(socket: TLSSocket, host: string, path: string): Promise<SecureAnswer> {
  const session = connectHttp2(`https://${host}`, { createConnection: () => socket }).on('error', () => {});
  const stream = session.request({ ':path': path });
  const [headers] = await Promise.race([once(stream, 'response'), once(stream, 'close')]);
  const answer = { status: headers[':status'], headers, body: await text(stream) };
  await new Promise<void>((resolve) => session.close(resolve));
  return answer;
}

export async function secureGet(port: number, path: string, options: SecureOptions): Promise<SecureAnswer> {
  const { servername, authority = servername ?? '127.0.0.1', http2 } = options;
  const ALPNProtocols = [http2 ? 'h2' : 'http/1.1'];
  const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ALPNProtocols, ...options });
  let session: Buffer | undefined;
  socket.on('error', () => {}).on('session', (given) => (session = given));
  try {
    await once(socket, 'secureConnect');
    const { subject, issuerCertificate: issuer } = socket.getPeerCertificate(true);
    const agreed = {
      protocol: socket.getProtocol(),
      cipher: socket.getCipher().name,
      chain: [subject?.CN, issuer?.subject.CN],
      isResumed: socket.isSessionReused(),
    };
    return { ...(await (http2 ? overHttp2 : overHttp1)(socket, authority, path)), ...agreed, session };
  } catch {
    return { status: 'refused' };
  } finally {
    socket.destroy();
  }
}
