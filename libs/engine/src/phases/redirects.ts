import type { RequestPhase } from '../pipeline.ts';

/** A rule's redirects. They come after the access phase, as in Apache. The site's own are part of routing. */
export const redirects: RequestPhase = (site) =>
  site.uses((settings) => settings !== site.config && settings.redirects?.length)
    ? ({ location, target }) => location.redirect(target)
    : undefined;
