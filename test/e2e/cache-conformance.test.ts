import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { cacheTests } from '../support/cache-tests.ts';
import { stopUpstreams } from '../support/upstream.ts';

/** docs/response-cache.md gives the reason for each. */
const KNOWN = {
  required: [
    ...'nonnumeric negative float prefix-twoline dup-0 dup-0-twoline dup-old parameter numeric-parameter'
      .split(' ')
      .map((name) => `age-parse-${name}`),
    ...['must-revalidate', 'proxy-revalidate', 'no-cache', 's-maxage=2'].map((name) => `stale-close-${name}`),
    'headers-store-Set-Cookie',
    '304-etag-update-response-Set-Cookie',
    '304-etag-update-response-ETag',
    'headers-store-Transfer-Encoding',
  ],
  optimal: [
    ...['', '-byterange', '-absent', '-suffix'].map((name) => `partial-store-partial-reuse-partial${name}`),
    'partial-store-partial-complete',
    'method-POST',
    'vary-normalise-lang-order',
    'vary-normalise-lang-select',
    // It expects a 304 for a date that is before the response's own.
    'conditional-lm-fresh-no-lm',
    'other-authorization-must-revalidate',
    'other-set-cookie',
  ],
};

describe('http-cache-tests', () => {
  after(() => stopServers().then(stopUpstreams));

  it('passes but for the known differences, and more often than any published cache', async () => {
    const { origin, runAgainst, published } = await cacheTests();
    const server = await serve(undefined, { args: ['--upstream', origin.url, '--proxy-cache'], workers: 2 });
    const results = await runAgainst(server.port);
    for (const [kind, known] of Object.entries(KNOWN)) {
      const { passed, failed } = results[kind];
      expect(Object.keys(failed), JSON.stringify(failed)).to.have.members(known);
      for (const peer of ['apache', 'squid', 'trafficserver', 'varnish', 'nginx'])
        expect(passed.length, peer).to.be.above(published(peer)[kind].passed.length);
    }
  });
});
