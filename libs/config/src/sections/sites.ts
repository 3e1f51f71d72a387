import { filePath, list, optional } from '../fields.ts';
import { upstreamAddress } from '../upstream-address.ts';
import { routes } from './proxy.ts';
import { rules } from './rules.ts';

/** What a site serves. */
export const siteContents = {
  root: optional(
    filePath,
    'The folder to serve. Default: the current folder, or none if there is an upstream.',
  ),
  upstream: optional(
    list(upstreamAddress),
    'The application, or several copies of it. It gets whatever is not a file in the root.',
  ),
  routes,
  rules,
};
