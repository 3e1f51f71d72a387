import { groups, list, optional, text } from '../fields.ts';
import { partialShape } from '../partial.ts';
import { method, pattern, urlPath } from '../web-fields.ts';
import { compression, dictionary, inflate } from './compression.ts';
import { pooling, proxy, sendfile } from './proxy.ts';
import { staticFiles } from './static.ts';

/** The settings that a rule may change. */
export const scoped = { static: staticFiles, compression, dictionary, proxy, inflate, sendfile };

export const changes = partialShape(scoped, [
  'static.hashLimit',
  'static.maxFiles',
  'compression.largeSize',
  'compression.quickLimit',
  'dictionary.maxSize',
  'proxy.trusted',
  ...Object.keys(pooling).map((name) => `proxy.${name}`),
]);

export const matchers = {
  path: optional(urlPath, 'This URL path and all below it. `*` and `?` are wildcards within a segment.'),
  pattern: optional(pattern, 'URL paths, by regular expression.'),
  methods: optional(list(method), 'These methods. GET includes HEAD.'),
};

export const rules = groups(
  {
    name: optional(text, 'What `bellows explain` calls the rule. Default: its file and line.'),
    ...matchers,
    ...changes,
  },
  'Changes to the settings for the requests that match.',
);
