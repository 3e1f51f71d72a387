/** What rewrites leave behind for one request, across all of its internal redirects. */
export class RewriteState {
  /** Set by `then: end`. */
  isEnded = false;
  /** The milliseconds of CPU time that slow lists have taken. */
  spent = 0;
  /** The type that a rewrite gave the file. An internal redirect forgets it. */
  type: string | undefined;
  /** The request headers that the conditions of applied rewrites have read. */
  readonly vary: string[] = [];
  /** `Set-Cookie` lines. */
  readonly cookies: string[] = [];
}
