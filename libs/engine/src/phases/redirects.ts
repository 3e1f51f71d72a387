import { redirectOf } from '../conditions.ts';
import type { RequestPhase } from '../pipeline.ts';

/** Applies the redirects of rules, after the access phase as in Apache. Site-level redirects run in the route phase. */
export const redirects: RequestPhase = (site) =>
  site.uses((settings) => settings !== site.config && settings.redirects?.length) ? redirectOf : undefined;
