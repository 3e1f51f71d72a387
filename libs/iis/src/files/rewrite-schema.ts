// The elements and attributes of <rewrite>.
import { collection, each, IGNORED, Unread, type Shape } from './shapes.ts';

const test: Shape = each('ignoreCase negate', 'bool');
const rule: Shape = {
  name: 'text',
  ...each('enabled stopProcessing', 'bool'),
  patternSyntax: ['ECMAScript', 'Wildcard', 'ExactMatch'],
  responseCacheDirective: IGNORED,
  match: { url: 'text', ...test },
  conditions: {
    logicalGrouping: ['MatchAll', 'MatchAny'],
    trackAllCaptures: 'bool',
    ...collection({
      ...each('input pattern', 'text'),
      matchType: ['Pattern', 'IsFile', 'IsDirectory'],
      ...test,
    }),
  },
  serverVariables: collection({ name: 'key', value: 'text', replace: 'bool' }, 'set'),
  action: {
    type: ['None', 'Rewrite', 'Redirect', 'CustomResponse', 'AbortRequest'],
    ...each('url statusDescription', 'text'),
    appendQueryString: 'bool',
    redirectType: [
      'Permanent',
      'Found',
      'SeeOther',
      'Temporary',
      'PermanentRedirect',
      '301',
      '302',
      '303',
      '307',
      '308',
    ],
    statusCode: 'number',
    ...each('subStatusCode statusReason logRewrittenUrl', IGNORED),
  },
};
export const rewrite: Shape = {
  ...each('rules globalRules', { useOriginalURLEncoding: IGNORED, ...collection(rule, 'rule') }),
  rewriteMaps: collection(
    { name: 'key', defaultValue: 'text', ignoreCase: 'bool', ...collection({ key: 'key', value: 'text' }) },
    'rewriteMap',
  ),
  allowedServerVariables: IGNORED,
  outboundRules: new Unread(
    'no effect: outbound rules are not read. See the settings "headers" and "replace"',
  ),
  providers: new Unread('no effect: Bellows runs no .NET code'),
};
