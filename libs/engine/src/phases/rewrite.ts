import type { MaybePromise, Reply } from '@bellows/http';
import type { Outcome } from '@bellows/rewrite';
import { redirectOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { Pipeline, RequestPhase } from '../pipeline.ts';
import { slashRedirectOf } from '../routing/file-lookup.ts';
import { applyOutcome, rewriteFile, rewriteUrl } from '../routing/rewriting.ts';
import { route } from './route.ts';

/** Applies the site's rewrites to the URL. */
export const rewrite: RequestPhase = ({ rewrites, config: { rewriting } }) =>
  rewrites || (rewriting.enabled && rewriting.subrequests) ? rewriteUrl : undefined;

/** Applies the rewrites of the rules and `.htaccess` files that match. A new path starts the request again. */
export const folderRewrite: RequestPhase = (site, pipeline) =>
  site.uses((settings) => settings !== site.config && (settings.rewrites ?? settings.rewriting))
    ? (context) => follow(context, rewriteFile(context), pipeline)
    : undefined;

export function follow(
  context: RequestContext,
  outcome: Outcome | undefined,
  pipeline: Pipeline,
): MaybePromise<Reply> | undefined {
  // Rewrites lead a missing file to a page or a script, and cannot see that it is retained.
  if (!outcome || (outcome.kind !== 'answer' && context.found?.kind === 'retained')) return undefined;
  if (outcome.kind !== 'answer') {
    // As in Apache, a rule's redirect and a folder's missing slash overrule a new path.
    const target = 'query' in outcome ? { ...context.target, query: outcome.query } : context.target;
    const moved =
      redirectOf(context, target) ??
      (outcome.kind === 'proxy' ? undefined : slashRedirectOf(context, target.query));
    if (moved) return moved;
  }
  return (
    applyOutcome(context, outcome) ?? pipeline.content(context, outcome.kind === 'proxy' ? route : undefined)
  );
}
