import { readFile } from 'node:fs/promises';
import type { Config } from '@bellows/config';
import { errorCode, errorMessage } from '@bellows/files';
import { HttpError, statusReply, withoutQuery, type Reply, type Request } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import { authority, Listener, listenError } from '@bellows/transport';
import { checkApiAccess } from './access.ts';
import { createApi, type Controls } from './api.ts';
import { expose, EXPOSITION_TYPE } from './prometheus.ts';
import type { StatsCollector } from './stats-collector.ts';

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

function createHandler(
  config: () => Config,
  stats: StatsCollector,
  controls: Controls,
): (request: Request) => Promise<Reply> {
  const api = createApi(stats, controls);

  async function fromApi(request: Request, path: string): Promise<Reply> {
    try {
      checkApiAccess(request, config().admin);
      const endpoint = api[path];
      if (!endpoint) throw new HttpError(404, 'there is no such endpoint');
      if (request.method !== endpoint.method)
        throw new HttpError(405, `use ${endpoint.method}`, { allow: endpoint.method });
      return jsonReply(200, await endpoint.run(request));
    } catch (error) {
      const { status, headers } = error instanceof HttpError ? error : new HttpError(503);
      const reply = jsonReply(status, { error: errorMessage(error) });
      return { ...reply, headers: { ...headers, ...reply.headers } };
    }
  }

  return async (request) => {
    const path = withoutQuery(request.target);
    if (path.startsWith('/api/')) return fromApi(request, path);
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return statusReply(405, { allow: 'GET, HEAD' });
    if (path === '/healthz') return textReply(200, 'ok\n');
    if (path === '/readyz')
      return controls.isReady() ? textReply(200, 'ready\n') : textReply(503, 'not ready\n');
    if (path === '/metrics') return textReply(200, await expose(await stats.snapshot()), EXPOSITION_TYPE);
    const [file, type] = DASHBOARD.get(path) ?? [];
    if (file === undefined) return statusReply(404, {}, 'this is the admin port, and its dashboard is at /');
    return textReply(
      200,
      await readFile(new URL(`./dashboard/${file}`, import.meta.url)),
      `${type}; charset=utf-8`,
    );
  };
}

export interface AdminPort {
  readonly url: string;
  readonly port: number;
  close(): Promise<void>;
}

export async function startAdmin(
  config: () => Config,
  stats: StatsCollector,
  controls: Controls,
  log: Logger,
): Promise<AdminPort> {
  const {
    admin: { host, port },
    limits,
    port: publicPort,
  } = config();
  const handle = createHandler(config, stats, controls);
  const listener = new Listener(limits, { handle }, log);
  const listen = async (on: number): Promise<AdminPort> => ({
    url: `http://${authority(host, await listener.listen({ host, port: on }))}`,
    port: listener.port,
    close: () => listener.drain(0),
  });
  try {
    return await listen(port ?? (publicPort === DEFAULT_ADMIN_PORT ? 0 : DEFAULT_ADMIN_PORT));
  } catch (error) {
    if (port !== undefined || errorCode(error) !== 'EADDRINUSE')
      throw listenError(error, host, port ?? DEFAULT_ADMIN_PORT, '--admin-port');
    const admin = await listen(0);
    log.warn(`The admin port ${DEFAULT_ADMIN_PORT} is busy. Using ${listener.port}.`);
    return admin;
  }
}
