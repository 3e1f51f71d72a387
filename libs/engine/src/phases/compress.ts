import {
  availableDictionary,
  isKnownIn,
  isPageType,
  mayRead,
  PageSampler,
  usesSiteDictionary,
  type SiteDictionaries,
} from '@bellows/dictionary';
import { addVary, andThen, hostnameOf, type MaybePromise, type Request } from '@bellows/http';
import type { ResponsePhase } from '../pipeline.ts';

/** Compresses the body of an upstream or of the host application, against the site dictionary if the client holds it. */
export const compress: ResponsePhase = ({ hasApplication, dictionaries, config, services }) => {
  if (!hasApplication) return undefined;
  const sampler = dictionaries && new PageSampler(config.site, services);
  return (context, reply) => {
    if (reply.source !== 'upstream') return undefined;
    const { request, target, location } = context;
    const { encoder } = location;
    if (
      !dictionaries ||
      !usesSiteDictionary(location.config) ||
      !isPageType(reply.headers['content-type']) ||
      !encoder.mayCompress(request, target.path, reply)
    )
      return encoder.encode(request, target.path, reply);

    sampler?.sample(request, (context.asked ?? target).path, reply);
    encoder.addVary(reply);
    addVary(reply.headers, 'Available-Dictionary');
    return andThen(heldDictionary(request, dictionaries), (dictionary) =>
      encoder.encode(request, target.path, reply, dictionary),
    );
  };
};

function heldDictionary(request: Request, dictionaries: SiteDictionaries): MaybePromise<Buffer | undefined> {
  const hash = availableDictionary(request.headers);
  // Header rules have not run yet, so no other origin counts as allowed.
  if (hash === undefined || !mayRead(request.headers, {})) return undefined;
  return andThen(dictionaries.stateOf(hostnameOf(request), request.recorder), (state) =>
    isKnownIn(state, hash) ? dictionaries.bytesOf(state, hash) : undefined,
  );
}
