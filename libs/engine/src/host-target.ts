import { parseTarget, type Target } from '@bellows/http';

/** A host application may answer a target that Bellows would reject. Its response is then treated as one for `/`. */
export function hostTarget(target: string): Target {
  try {
    return parseTarget(target);
  } catch {
    return parseTarget('/');
  }
}
