import { condition } from '../conditions.ts';
import { filePath, groups, list, matching, optional, text, toggle } from '../fields.ts';
import { partialShape } from '../partial.ts';
import { method, pattern, urlPath } from '../web-fields.ts';
import { access } from './access.ts';
import { cgi, php } from './cgi.ts';
import { compression, dictionary, inflate } from './compression.ts';
import { core } from './core.ts';
import { expires, headers, requestHeaders, variables } from './headers.ts';
import { limits, listenerLimits } from './limits.ts';
import { connecting, pooling, proxy, sendfile } from './proxy.ts';
import { rateLimit } from './rate-limit.ts';
import { replace } from './replace.ts';
import { requestFiltering } from './request-filtering.ts';
import { rewrites } from './rewrites.ts';
import { rewriting } from './rewriting.ts';
import { retain, staticFiles } from './static.ts';

/** The settings that a site or a rule may override. */
export const overridable = {
  static: staticFiles,
  compression,
  dictionary,
  retain,
  proxy,
  inflate,
  sendfile,
  php,
  cgi,
  rewrites,
  rewriting,
  variables,
  headers,
  requestHeaders,
  expires,
  replace,
  requestFiltering,
  rateLimit,
  ...access,
  ...core,
  limits,
};

/** The keys among them that only the top level can set. */
export const TOP_LEVEL_ONLY = [
  'static.hashLimit',
  'static.maxFiles',
  'compression.largeSize',
  'compression.quickLimit',
  'dictionary.maxSize',
  'dictionary.siteMaxSize',
  'dictionary.siteLifetime',
  'proxy.trusted',
  'proxy.clientHeader',
  ...Object.keys(pooling).map((name) => `proxy.${name}`),
  ...Object.keys(listenerLimits).map((name) => `limits.${name}`),
];

export const changes = partialShape(overridable, [
  ...TOP_LEVEL_ONLY,
  ...Object.keys(connecting).map((name) => `proxy.${name}`),
]);

const matchers = {
  directory: optional(
    filePath,
    'Matches this folder on disk and all below it. It is resolved like any other path in the file, and may contain wildcards.',
  ),
  directoryPattern: optional(pattern, 'Full paths on disk, by regular expression.'),
  file: optional(
    matching(/^[^/\p{Cc}]+$/u, 'a file name. Give its folder with "path" or "directory"'),
    'File names, with the wildcards `*`, `?`, `[a-z]` and `{a,b}`.',
  ),
  filePattern: optional(pattern, 'File names, by regular expression.'),
  path: optional(
    urlPath,
    'Matches this URL path, unescaped, and all below it. It may contain wildcards, and `**` for any depth.',
  ),
  pattern: optional(pattern, 'URL paths, by regular expression.'),
  upstreamPattern: optional(
    pattern,
    'URLs that a route or the forward proxy sends requests to, by regular expression.',
  ),
  forward: optional(toggle, "True matches only the forward proxy's requests, and false only the others."),
  methods: optional(list(method), 'Matches these methods. GET includes HEAD.'),
  exceptMethods: optional(list(method), 'Matches any method but these.'),
  when: optional(
    condition,
    'Matches requests that meet this condition. Such a rule is merged after all others.',
  ),
};

export const rules = groups(
  {
    name: optional(text, 'What `bellows explain` calls the rule. Default: its file and line.'),
    ...matchers,
    ...changes,
  },
  'Changes to the settings for the requests that match.',
);
