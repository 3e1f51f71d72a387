// Paths that are exempt from compression, as a defence against BREACH.
import type { Config } from '@bellows/config/config';
import type { Reason } from '@bellows/telemetry/outcomes';
import { placesOf } from './places.ts';
import type { Visit } from './visit.ts';

const turnsOff = ({ compression }: Config['rules'][number]): boolean =>
  compression?.dynamic?.enabled === false;

/** Switched off for a whole site, compression is left to the upstream. Switched off by a rule, it is not wanted. */
function isOffByRule({ compression, rules }: Config): boolean {
  return !compression.dynamic.enabled && rules.some(turnsOff);
}

export function mayHaveExemptions(config: Config): boolean {
  const steps = [config, ...config.rules].flatMap(({ variables = [] }) => variables);
  return (
    config.rules.some(turnsOff) ||
    steps.some(({ set = {} }) => Object.keys(set).some((name) => name.toLowerCase() === 'no-gzip'))
  );
}

/** Why neither Bellows nor the upstream may compress this response, under any reading of its path. */
export function exemptionOf(visit: Visit): Reason | undefined {
  const { request, site, target } = visit;
  if (!site.hasExemptions) return undefined;
  const asSent = Object.create(request, {
    headers: { value: request.sentHeaders ?? request.headers },
  }) as typeof request;
  for (const place of placesOf(visit)) {
    const scope = site.scopeFor(place);
    if (isOffByRule(scope.config)) return 'disabled';
    const path = place.loosely ? place.path.toLowerCase() : place.path;
    if (scope.isConditional && scope.factsFor(asSent, path, target.query).variables.has('no-gzip'))
      return 'no-gzip';
  }
  return undefined;
}
