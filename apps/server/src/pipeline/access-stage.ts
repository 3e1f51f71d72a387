import type { Logins } from '@bellows/auth/gate';
import type { Reply } from '@bellows/http/reply';
import { isBinding } from '@bellows/rules/other-names';
import { placesOf } from './places.ts';
import type { Visit } from './visit.ts';

/** The refusal, unless every gate in front of the content lets the request in. */
export async function checkAccess(visit: Visit): Promise<Reply | undefined> {
  const { request, site, target } = visit;
  const passed = new Map<unknown, string>();
  const logins = (visit.logins ??= new Map() as Logins);
  for (const place of placesOf(visit)) {
    const scope = site.scopeFor(place);
    const { gate } = scope;
    // A requirement that reads the path or the method may give another verdict for an upstream's other reading.
    const reading = visit.route ? `${place.method} ${place.path}` : '';
    if (!gate || passed.get(scope) === reading || !isBinding(place, scope.config, visit.scope.config))
      continue;
    const facts = { ...scope.factsFor(request, place.path, target.query), method: place.method };
    const refusal = await gate.check(facts, logins);
    if (refusal) return refusal;
    passed.set(scope, reading);
    if (gate.restrictsReading) request.isPrivate = visit.isProtected = true;
  }
  return undefined;
}
