import { parseTarget, type Target } from '@bellows/http';

/** A host application may answer a target that Bellows would refuse. Its response is then filed under `/`. */
export function hostTarget(target: string): Target {
  try {
    return parseTarget(target);
  } catch {
    return parseTarget('/');
  }
}
