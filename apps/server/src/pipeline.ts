// The stages of a request, in order:
//
//   limits → path → method → source (file, in its best form) → send → record
//
// The listener does the sending. A hit in memory passes through without awaiting anything.
import type { Config } from '@bellows/config/config';
import type { Handler } from '@bellows/http/node/listener';
import { statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { parseTarget } from '@bellows/http/target';
import type { FileSource } from '@bellows/static/file-source';
import type { AccessLog } from '@bellows/telemetry/access-log';
import { metrics } from '@bellows/telemetry/metrics';

const ALLOW = 'GET, HEAD, OPTIONS';

export function createPipeline(config: Config, files: FileSource, accessLog: AccessLog | undefined): Handler {
  function answer(request: Request): Reply | Promise<Reply> {
    if (request.target.length > config.limits.url) return statusReply(414);
    if (request.target === '*' && request.method === 'OPTIONS') return options();

    const target = parseTarget(request.target);
    if ('problem' in target) return statusReply(400, {}, target.problem);

    if (request.method === 'GET' || request.method === 'HEAD') return files.answer(request, target);
    return request.method === 'OPTIONS' ? options() : statusReply(405, { allow: ALLOW });
  }

  function record(request: Request | undefined, { status, headers, source, outcome }: Reply): void {
    const coding = headers['content-encoding'] ?? 'identity';
    metrics.requests.of(source, coding, outcome, String(status)).value++;
    accessLog?.write({
      address: request?.connection.remoteAddress,
      method: request?.method,
      url: request?.target,
      status,
      bytes: request?.method === 'HEAD' ? 0 : Number(headers['content-length'] ?? 0),
      coding,
      outcome,
    });
  }

  return { answer, record };
}

function options(): Reply {
  return { status: 204, headers: { allow: ALLOW }, body: undefined, source: 'none', outcome: 'none' };
}
