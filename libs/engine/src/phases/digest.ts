import type { Rule } from '@bellows/config';
import { addDigests } from '@bellows/http';
import type { ResponsePhase } from '../pipeline.ts';

/** Adds `Content-Digest` and `Content-MD5`. It comes last, since they cover the bytes as they are sent. */
export const digest: ResponsePhase = (site) =>
  site.uses(wantsDigest)
    ? ({ request, location: { config } }, reply) =>
        wantsDigest(config) ? addDigests(request, reply, config.digest, config.static.hashLimit) : undefined
    : undefined;

const wantsDigest = ({ digest: { sha256 = 'off', md5 = 'off' } = {} }: Rule): boolean =>
  sha256 !== 'off' || md5 !== 'off';
