/**
 * Set on a request while the engine makes a ready response from its reply. Reads of the request's headers and
 * connection are noted by themselves. Code that reads anything else, such as a file or the clock, must say so here.
 * The functions outlive the request, so they must not refer to it.
 */
export interface Recorder {
  /** The reply is right only while `holds` is true. Of several conditions with one `id`, the first is kept, unless a later one `isStricter`. */
  dependOn(holds: (receivedAt: number) => boolean, id?: string, isStricter?: boolean): void;
  /** The content is `body`. `load` gets it again and counts the hit, or returns undefined if it is gone. */
  loadWith(body: Buffer, load: () => Buffer | undefined): void;
  /** The reply is right for this many milliseconds at most. */
  expireIn(ms: number): void;
  /** A copy of the request's headers for rules to change. Reading it counts as reading them. */
  copyHeaders(): Record<string, string | undefined>;
  /** The names of the request's headers that pass `test`, which must be the same function for every request. */
  headerNames(test: (name: string) => boolean): string[];
  /** The reply must not be replayed. With `isLasting`, the next ones for this target are unlikely to be either. */
  cancel(isLasting?: boolean): void;
}
