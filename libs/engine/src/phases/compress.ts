import type { ResponsePhase } from '../pipeline.ts';

/** Compresses the body of an upstream or of the host application. */
export const compress: ResponsePhase = (site) => {
  if (!site.hasApplication) return undefined;
  return ({ request, target, location }, reply) =>
    reply.source === 'upstream' ? location.encoder.encode(request, target.path, reply) : undefined;
};
