import { joinResponseLines, type FieldLines, type Reply, type ReplyHeaders } from '@bellows/http';
import { durationOf, parseTargeted, type Directives } from '../policy/directives.ts';
import { directivesOf, type Timing } from '../policy/freshness.ts';
import type { Position } from '../purge/journal.ts';
import { namesOf, type PurgeNames } from '../purge/purge-ids.ts';

/** What is stored of a response, besides its body. Times are in milliseconds. */
export interface ResponseFields extends Timing {
  readonly hosts: readonly string[];
  readonly target: string;
  readonly status: number;
  readonly reason: string;
  readonly lines: FieldLines;
  readonly initialAge: number;
  readonly lifetime: number;
  readonly isHeuristic: boolean;
  /** Set if it was last renewed by a HEAD that could not have shown a change. */
  readonly isUnverified?: boolean;
  /** The body's SHA-256 and length. */
  readonly hash: string;
  readonly size: number;
  /** The last purge that was known when the request was sent. Any later one applies to this response. */
  readonly position: Position;
}

/** A stored response in a worker's memory, with its headers parsed. */
export class StoredResponse {
  readonly fields: ResponseFields;
  readonly headers: Readonly<ReplyHeaders>;
  readonly directives: Directives;
  readonly purgeNames: PurgeNames;
  /** It moves on whenever the response has been checked against the purges. */
  position: Position;
  /** The revision of the worker's purges that it was last checked against. */
  checkedRevision = -1;

  constructor(fields: ResponseFields) {
    this.fields = fields;
    this.headers = joinResponseLines(fields.lines);
    this.directives = directivesOf(this.headers);
    this.purgeNames = namesOf(fields.hosts, fields.target, this.headers);
    this.position = fields.position;
  }

  get status(): number {
    return this.fields.status;
  }

  get reason(): string {
    return this.fields.reason;
  }

  get lines(): FieldLines {
    return this.fields.lines;
  }

  get lifetime(): number {
    return this.fields.lifetime;
  }

  get isHeuristic(): boolean {
    return this.fields.isHeuristic;
  }

  /** Whether the upstream has said that it is the same for clients that log in. */
  get isPublic(): boolean {
    const { directives, headers } = this;
    const forSharedCaches = directives.get(parseTargeted(headers) ? 'max-age' : 's-maxage');
    return directives.has('public') || Boolean(durationOf(forSharedCaches));
  }

  ageAt(now: number): number {
    return this.fields.initialAge + Math.max(0, now - this.fields.receivedAt);
  }

  toReply(body: Buffer): Reply {
    const { status, reason, lines, hash } = this.fields;
    return {
      status,
      headers: { ...this.headers },
      body: status === 204 ? undefined : body,
      hasRepeatedFields: true,
      received: { status, reason, lines },
      source: 'upstream',
      outcome: 'none',
      stored: { body, hash },
    };
  }
}
