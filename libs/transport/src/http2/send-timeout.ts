import type { ServerHttp2Stream } from 'node:http2';

function onTimeout(this: ServerHttp2Stream): void {
  if (this.writableLength > 0) this.destroy(new Error('the client has stalled'));
  // RFC 9113 §8.1: the response is complete, and the rest of the request is not wanted.
  else if (this.headersSent && this.writableEnded) this.close();
}

/**
 * Returns a function that puts a stream under `limits.sendTimeout`. Most streams are over within a millisecond, and a
 * timer for each would cost several percent. So a stream gets its timer only if it is still open a moment later.
 */
export function sendTimeouts(limit: number): (stream: ServerHttp2Stream) => void {
  // A Set's discarded tables would keep closed streams alive until a full collection.
  let recent: (ServerHttp2Stream | undefined)[] = [];

  function startTimers(): void {
    for (const stream of recent) stream?.on('timeout', onTimeout).setTimeout(limit);
    // A stream that stays open still refers to its list.
    recent.length = 0;
    recent = [];
  }
  return (stream) => {
    const [list, at] = [recent, recent.push(stream) - 1];
    stream.on('close', () => list === recent && (list[at] = undefined));
    if (at === 0) setTimeout(startTimers, Math.min(1000, limit / 4)).unref();
  };
}
