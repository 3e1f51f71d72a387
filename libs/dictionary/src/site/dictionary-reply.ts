import { isBytesEntry, release, SourceVariants, VariantFinder, type CacheServices } from '@bellows/cache';
import { createDecider } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { applyConditions, sourceTag, variantTag, type Reply, type Request } from '@bellows/http';

/** A site dictionary as a response. Its variants were stored before it was announced. */
export async function dictionaryReply(
  request: Request,
  { hash, bytes }: { hash: string; bytes: Buffer },
  { compression }: Config,
  { tiers, background, fastVariants }: CacheServices,
): Promise<Reply> {
  const decider = createDecider(compression);
  const plan = decider.decide(request, 'text/html');
  const [first, ...others] = typeof plan === 'string' ? [] : (plan[0] ?? []);
  const content = new SourceVariants(hash, bytes.length);
  const finder = new VariantFinder(compression, tiers, (key) => background.markUsed(key));
  const variant =
    typeof plan === 'string' || first === undefined
      ? 'not-accepted'
      : ((await finder.find(content, plan)) ??
        (await fastVariants.variant(compression, content, [first, ...others], () => Promise.resolve(bytes))));

  const reply: Reply = {
    status: 200,
    // It is made of pieces of pages, which no browser may run.
    headers: {
      'content-type': 'application/octet-stream',
      'x-content-type-options': 'nosniff',
      vary: decider.vary,
    },
    body: bytes,
    source: 'file',
    outcome: typeof variant === 'string' ? variant : 'not-stored',
  };
  if (typeof variant !== 'string' && isBytesEntry(variant.entry)) {
    const { coding, entry, outcome, tier } = variant;
    Object.assign(reply, { body: entry.body, sourceBytes: bytes.length, outcome, tier });
    Object.assign(reply.headers, { 'content-encoding': coding, etag: variantTag(hash, variant) });
  } else {
    if (typeof variant !== 'string') release(variant.entry);
    reply.headers.etag = sourceTag(hash);
  }
  reply.headers['content-length'] = String((reply.body as Buffer).length);
  return applyConditions(request.headers, reply, false);
}
