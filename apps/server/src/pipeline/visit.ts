import type { Logins } from '@bellows/auth/gate';
import type { Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Target } from '@bellows/http/target';
import type { Route } from '@bellows/proxy/route';
import type { Facts } from '@bellows/rules/conditions';
import type { Mapped } from '@bellows/rules/mapping';
import type { Place } from '@bellows/rules/matchers';
import type { Replacer } from '@bellows/rules/replace/replacer';
import type { FileSource, Found } from '@bellows/static/file-source';
import type { Scope } from './scope.ts';
import type { ServedSite } from './served-site.ts';

export type Answer = Reply | Promise<Reply>;

/** One request, and what the site makes of its path. */
export interface Visit {
  readonly request: Request;
  readonly site: ServedSite;
  readonly target: Target;
  /** Of what is served, which for an index file is not what was `asked` for. */
  place: Place;
  scope: Scope;
  asked: Place | undefined;
  /** Set when an upstream answers. */
  route: Route | undefined;
  mapped: Mapped | undefined;
  /** What `files` found there, or the error that looking gave. */
  files: FileSource | undefined;
  found: Found | Reply | undefined;
  /** Set when the path alone has settled the answer. */
  reply: Reply | undefined;
  facts?: Facts;
  replacer?: Replacer | undefined;
  readings?: string[];
  logins?: Logins;
  /** Whether access rules keep some people from reading it. */
  isProtected?: boolean;
  /** That of the local error document which is sent in its place. */
  errorPage?: Visit;
}

/** Goes on at once if it can, so that a reply that is ready costs no turn of the event loop. */
export function andThen(answer: Answer, next: (reply: Reply) => Answer): Answer {
  return answer instanceof Promise ? answer.then(next) : next(answer);
}

/** The visit's variables and all else that conditions read, worked out on first use. */
export function factsOf(visit: Visit): Facts {
  return (visit.facts ??= visit.scope.factsFor(visit.request, visit.place.path, visit.target.query));
}
