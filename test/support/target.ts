import { HttpError, parseTarget } from '@bellows/http';

/** The parsed target, or undefined for one that gets a 400. Any other error is thrown. */
export function parseUnlessRefused(target) {
  try {
    return parseTarget(target);
  } catch (error) {
    if (error instanceof HttpError && error.status === 400) return undefined;
    throw error;
  }
}
