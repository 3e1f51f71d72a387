import type { UpstreamClient } from './client.ts';

/**
 * Resolves to undefined if a GET of `path` gets a 2xx or a 3xx within `timeout`, and otherwise to the failure's
 * cause.
 */
export function checkHealth(
  client: UpstreamClient,
  path: string,
  timeout: number,
  signal: AbortSignal,
): Promise<string | undefined> {
  return new Promise((resolve) => {
    let status = 0;
    const finish = (problem: string | undefined): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
      call.abort();
      resolve(problem);
    };
    const stop = (): void => finish('the check was stopped');
    signal.addEventListener('abort', stop);
    const timer = setTimeout(finish, timeout, `no complete response within ${timeout} ms`);
    const call = client.send(
      { method: 'GET', target: path, headers: {}, timeout, bodyTimeout: 0 },
      {
        onInterim() {},
        onUpgrade() {},
        onHead: (head) => void (status = head.status),
        onData: () => true,
        onEnd: () => finish(status < 400 ? undefined : `status ${status}`),
        onError: (error) => finish(error.message),
      },
    );
  });
}
