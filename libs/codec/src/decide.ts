// Decides whether and how to encode, without reading the body.
import type { CompressionConfig } from '@bellows/config';
import type { Request } from '@bellows/http';
import type { Outcome, Reason } from '@bellows/telemetry';
import { enabledCodings } from './codings.ts';
import { createNegotiator, type Preference } from './negotiate.ts';

export function declineBySize(config: CompressionConfig, size: number): Reason | undefined {
  if (size < config.minSize || size === 0) return 'too-small';
  return size > config.maxSize ? 'too-large' : undefined;
}

const RULED_OUT = new Set<Outcome>(['http10', 'proxied', 'no-gzip', 'no-transform', 'disabled']);

/** Whether the request may have no coding at all, not even against a dictionary. */
export const rulesOutCodings = (outcome: Outcome): boolean => RULED_OUT.has(outcome);

export interface Decider {
  /** For a source that is worth compressing: the codings to try, or why this request gets none. */
  decide(request: Request, contentType: string): Preference | Reason;
  /** The request headers that `decide` reads. */
  readonly vary: string;
}

export function createDecider(config: CompressionConfig): Decider {
  const negotiate = createNegotiator(enabledCodings(config));
  const withoutBrotli = createNegotiator(enabledCodings(config).filter((coding) => coding !== 'br'));
  return {
    vary: config.proxied ? 'Accept-Encoding' : 'Accept-Encoding, Via',
    decide({ headers, httpVersion, variables, noCompression }, contentType) {
      if (noCompression) return noCompression;
      if (
        variables?.has('no-gzip') ||
        (variables?.get('gzip-only-text/html') === '1' && !contentType.startsWith('text/html'))
      )
        return 'no-gzip';
      if (!config.http10 && httpVersion === '1.0') return 'http10';
      if (!config.proxied && headers.via !== undefined) return 'proxied';
      const preference = (variables?.has('no-brotli') ? withoutBrotli : negotiate)(
        headers['accept-encoding'],
      );
      return preference.length > 0 ? preference : 'not-accepted';
    },
  };
}
