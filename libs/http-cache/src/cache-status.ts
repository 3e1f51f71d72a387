import type { CacheStatus } from '@bellows/http';

/** Bellows' member of `Cache-Status` (RFC 9211). */
export function formatCacheStatus(
  { result, forwarded, upstreamStatus, ttl, isStored, notStored }: CacheStatus,
  detail?: string,
): string {
  let member = forwarded === undefined ? 'Bellows; hit' : `Bellows; fwd=${forwarded}`;
  if (upstreamStatus !== undefined) member += `; fwd-status=${upstreamStatus}`;
  if (ttl !== undefined) member += `; ttl=${ttl}`;
  if (isStored) member += '; stored';
  if (result === 'collapsed') member += '; collapsed';
  return (notStored ?? detail) === undefined ? member : `${member}; detail=${notStored ?? detail}`;
}
