// How long a response is fresh, and how old it is (RFC 9111 §4.2). All times are in milliseconds.
import { parseHttpDate, type ReplyHeaders } from '@bellows/http';
import { durationOf, parseCacheControl, parseTargeted, type Directives } from './directives.ts';

const MAX_HEURISTIC = 86_400_000;

/** When the request was sent, and when the response's head arrived. */
export interface Timing {
  readonly requestedAt: number;
  readonly receivedAt: number;
}

export function directivesOf(headers: ReplyHeaders): Directives {
  return parseTargeted(headers) ?? parseCacheControl(headers['cache-control']);
}

/** §4.2.1. An invalid value means that the response is stale, not that it has no lifetime. */
export function explicitLifetime(headers: ReplyHeaders, receivedAt: number): number | undefined {
  const directives = directivesOf(headers);
  const given = directives.get('s-maxage') ?? directives.get('max-age');
  if (given !== undefined) return durationOf(given) ?? 0;
  if (headers.expires === undefined || parseTargeted(headers)) return undefined;
  return Math.max(0, parseHttpDate(headers.expires, receivedAt) - dateOf(headers, receivedAt)) || 0;
}

/** §4.2.2: a share of the time since the last change. */
export function heuristicLifetime(headers: ReplyHeaders, receivedAt: number, percent: number): number {
  const unchangedFor = dateOf(headers, receivedAt) - parseHttpDate(headers['last-modified'], receivedAt);
  return Math.max(0, Math.min(MAX_HEURISTIC, Math.floor((unchangedFor * percent) / 100))) || 0;
}

/** §4.2.3: the age that the response had when it arrived. */
export function initialAge(headers: ReplyHeaders, { requestedAt, receivedAt }: Timing): number {
  // §5.1: of a list the first member counts, and an invalid one is ignored.
  const given = durationOf(headers.age?.split(',', 1)[0]?.trim()) ?? 0;
  const apparent = wholeSeconds(receivedAt) - dateOf(headers, receivedAt);
  return Math.max(0, apparent, given + receivedAt - requestedAt);
}

function dateOf({ date }: ReplyHeaders, receivedAt: number): number {
  return parseHttpDate(date, receivedAt) || wholeSeconds(receivedAt);
}

/** A date has no fraction, so the time that it is compared with must have none. */
function wholeSeconds(time: number): number {
  return time - (time % 1000);
}
