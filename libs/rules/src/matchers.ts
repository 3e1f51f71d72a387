import type { Rule } from '@bellows/config/config';
import { Pattern } from '@bellows/config/pattern';
import { isUnder } from '@bellows/http/target';

/** What a request is for, as far as rules care. */
export interface Place {
  readonly method: string;
  readonly path: string;
}

export function compileMatcher({ path, pattern, methods }: Rule): (place: Place) => boolean {
  const compiled = pattern === undefined ? undefined : new Pattern(pattern);
  return (place) =>
    (!methods || methods.includes(place.method) || (place.method === 'HEAD' && methods.includes('GET'))) &&
    (path === undefined || isUnder(place.path, path)) &&
    (!compiled || compiled.exec(place.path) !== null);
}
