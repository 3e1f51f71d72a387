import type { Config } from '@bellows/config/config';
import { errorCode } from '@bellows/files/system-error';
import { authority, listenError } from '@bellows/http/node/listen-error';
import { Listener } from '@bellows/http/node/listener';
import { statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { log } from '@bellows/telemetry/log';

const DEFAULT_PORT = 9080;

export interface NodeState {
  isReady(): boolean;
  metrics(): Promise<{ contentType: string; text: string }>;
}

function textReply(status: number, text: string, contentType = 'text/plain; charset=utf-8'): Reply {
  const body = Buffer.from(text);
  const headers = {
    'content-type': contentType,
    'content-length': String(body.length),
    'cache-control': 'no-store',
  };
  return { status, headers, body, source: 'none', outcome: 'none' };
}

async function answer(node: NodeState, { method, target }: Request): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return statusReply(405, { allow: 'GET, HEAD' });
  switch (target.split('?', 1)[0] ?? '') {
    case '/healthz':
      return textReply(200, 'ok\n');
    case '/readyz':
      return node.isReady() ? textReply(200, 'ready\n') : textReply(503, 'not ready\n');
    case '/metrics': {
      const { text, contentType } = await node.metrics();
      return textReply(200, text, contentType);
    }
    default:
      return statusReply(404, {}, 'this is the admin port, which serves /healthz, /readyz and /metrics');
  }
}

/** Resolves to the URL. */
export async function startAdmin(config: Config, node: NodeState): Promise<string> {
  const { host, port } = config.admin;
  const listen = async (on: number): Promise<string> => {
    const listener = new Listener(config.limits, { answer: (request) => answer(node, request) });
    return `http://${authority(host, await listener.listen(host, on))}`;
  };
  try {
    return await listen(port ?? (config.port === DEFAULT_PORT ? 0 : DEFAULT_PORT));
  } catch (error) {
    if (port !== undefined || errorCode(error) !== 'EADDRINUSE') {
      throw listenError(error, host, port ?? DEFAULT_PORT, '--admin-port');
    }
    const url = await listen(0);
    log.warn(`The admin port ${DEFAULT_PORT} is busy. Using ${new URL(url).port}.`);
    return url;
  }
}
