import type { Config } from '@bellows/config';
import type { Stamp } from '@bellows/files';
import { applyConditions, applyRanges, stampIdentity, type Reply, type Request } from '@bellows/http';
import type { FileVersion } from './records.ts';

/** `hash` is that of the bytes as they are served. */
export function validatorsOf(
  settings: Config['static'],
  stamp: Stamp,
  hash: string | undefined,
  isFiltered: boolean,
): Pick<FileVersion, 'identity' | 'etagBase' | 'lastModified'> {
  // A metadata ETag would not change with the filter, so a filtered file uses its hash.
  const identity = settings.etag === 'metadata' && !isFiltered ? stampIdentity(stamp) : undefined;
  const changedAt =
    settings.lastModified === 'mtime' ? stamp.mtimeMs : Math.max(stamp.mtimeMs, stamp.ctimeMs);
  return {
    identity,
    etagBase: settings.etag === 'none' ? undefined : (identity ?? hash ?? stampIdentity(stamp)),
    lastModified: new Date(Math.min(changedAt, Date.now())).toUTCString(),
  };
}

/** Answers the request's conditions and ranges from a file's whole reply. */
export function applyValidators(
  request: Request,
  reply: Reply,
  version: FileVersion,
  maxRanges: number,
): Reply {
  if (reply.status !== 200) return reply;
  const validators = request.finalHeaders?.(reply) ?? reply.headers;
  // A `Last-Modified` that a rule sets is trusted.
  const isDateReliable = version.isDateReliable || validators['last-modified'] !== version.lastModified;
  const checked = applyConditions(request.headers, reply, isDateReliable, validators);
  return applyRanges(request, checked, isDateReliable, maxRanges, validators);
}
