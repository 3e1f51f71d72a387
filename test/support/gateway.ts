// Bellows with a TLS port and a plain one, and one way to ask over either protocol.
import { serve } from './bellows.ts';
import { certificate } from './certificate.ts';
import { askOverHttp2, http2Session } from './http2.ts';
import { freePort } from './processes.ts';
import { wireClient } from './wire.ts';

export const PROTOCOLS = ['HTTP/1.1', 'HTTP/2'];

export async function gateway(root, settings, options = {}) {
  const [{ cert, key, pem }, plainPort] = [certificate(), await freePort()];
  const all = { ...settings, tls: { ...settings.tls, cert, key }, listen: [{ port: plainPort }] };
  const server = await serve(root, { settings: all, keep: true, ...options });
  const session = http2Session(server.port, pem.cert);

  /** Header values and the body are Latin-1 text. `onHead` is called when the response's headers have come. */
  async function ask(protocol, target, { method = 'GET', fields = [], body, onHead } = {}) {
    const sent = body === undefined ? fields : [...fields, ['Content-Length', String(body.length)]];
    if (protocol === 'HTTP/2') {
      const send = body === undefined ? undefined : (stream) => stream.end(body, 'latin1');
      return askOverHttp2(session, { method, target, fields: sent, send, onHead });
    }
    const client = wireClient(plainPort);
    const lines = [['Host', 'site.test'], ...sent].map(([name, value]) => `${name}: ${value}\r\n`);
    return client
      .ask(`${method} ${target} HTTP/1.1\r\n${lines.join('')}\r\n${body ?? ''}`, onHead)
      .finally(() => client.socket.destroy());
  }
  return { ...server, plainPort, ca: pem.cert, session, ask, stop: () => (session.destroy(), server.stop()) };
}
