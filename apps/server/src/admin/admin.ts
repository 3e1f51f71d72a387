import { readFile } from 'node:fs/promises';
import type { Config } from '@bellows/config/config';
import { errorCode, errorMessage } from '@bellows/files/system-error';
import { authority, listenError } from '@bellows/http/node/listen-error';
import { Listener } from '@bellows/http/node/listener';
import { Refusal, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { expose, EXPOSITION_TYPE } from '@bellows/telemetry/exposition';
import { log } from '@bellows/telemetry/log';
import { checkApiAccess } from './access.ts';
import { createApi, type Controls } from './api.ts';
import type { Observer } from './observer.ts';

export const DEFAULT_ADMIN_PORT = 9080;

const DASHBOARD = new Map([
  ['/', ['index.html', 'text/html']],
  ['/dashboard.js', ['dashboard.js', 'text/javascript']],
  ['/dashboard.css', ['dashboard.css', 'text/css']],
]);

function textReply(status: number, text: string | Buffer, contentType = 'text/plain; charset=utf-8'): Reply {
  const body = Buffer.from(text);
  const headers = {
    'content-type': contentType,
    'content-length': String(body.length),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'content-security-policy': "default-src 'self'; img-src data:; frame-ancestors 'none'",
  };
  return { status, headers, body, source: 'none', outcome: 'none' };
}

const jsonReply = (status: number, value: unknown): Reply =>
  textReply(status, `${JSON.stringify(value)}\n`, 'application/json');

function createAnswer(
  config: () => Config,
  observer: Observer,
  controls: Controls,
): (request: Request) => Promise<Reply> {
  const api = createApi(observer, controls);

  async function fromApi(request: Request, path: string): Promise<Reply> {
    try {
      checkApiAccess(request, config().admin);
      const endpoint = api[path];
      if (!endpoint) throw new Refusal(404, 'there is no such call');
      if (request.method !== endpoint.method)
        throw new Refusal(405, `use ${endpoint.method}`, { allow: endpoint.method });
      return jsonReply(200, await endpoint.run(request));
    } catch (error) {
      const { status, headers } = error instanceof Refusal ? error.reply : statusReply(503);
      const reply = jsonReply(status, { error: errorMessage(error) });
      return { ...reply, headers: { ...headers, ...reply.headers } };
    }
  }

  return async (request) => {
    const path = request.target.split('?', 1)[0] ?? '';
    if (path.startsWith('/api/')) return fromApi(request, path);
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return statusReply(405, { allow: 'GET, HEAD' });
    if (path === '/healthz') return textReply(200, 'ok\n');
    if (path === '/readyz')
      return controls.isReady() ? textReply(200, 'ready\n') : textReply(503, 'not ready\n');
    if (path === '/metrics') return textReply(200, await expose(await observer.snapshot()), EXPOSITION_TYPE);
    const [file, type] = DASHBOARD.get(path) ?? [];
    if (file === undefined) return statusReply(404, {}, 'this is the admin port, and its dashboard is at /');
    return textReply(
      200,
      await readFile(new URL(`./dashboard/${file}`, import.meta.url)),
      `${type}; charset=utf-8`,
    );
  };
}

/** Resolves to the URL. */
export async function startAdmin(
  config: () => Config,
  observer: Observer,
  controls: Controls,
): Promise<string> {
  const {
    admin: { host, port },
    limits,
    port: publicPort,
  } = config();
  const answer = createAnswer(config, observer, controls);
  const listen = async (on: number): Promise<string> =>
    `http://${authority(host, await new Listener(limits, { answer }).listen(host, on))}`;
  try {
    return await listen(port ?? (publicPort === DEFAULT_ADMIN_PORT ? 0 : DEFAULT_ADMIN_PORT));
  } catch (error) {
    if (port !== undefined || errorCode(error) !== 'EADDRINUSE')
      throw listenError(error, host, port ?? DEFAULT_ADMIN_PORT, '--admin-port');
    const url = await listen(0);
    log.warn(`The admin port ${DEFAULT_ADMIN_PORT} is busy. Using ${new URL(url).port}.`);
    return url;
  }
}
