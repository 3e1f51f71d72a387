// A rule's <action>.
import { UserError, type Tree } from '@bellows/config';
import { isWindowsPath, type Section } from '../element.ts';
import { groupInputsOf } from './conditions.ts';
import { valuesOf } from './maps.ts';
import { templateOf, type TemplateContext } from './template.ts';

const STATUSES: Record<string, number> = {
  Permanent: 301,
  Found: 302,
  SeeOther: 303,
  Temporary: 307,
  PermRedirect: 308,
  PermanentRedirect: 308,
};
const HAS_HOST = /^(?:https?|wss?|\{[^{}]*\}|\{\w+:\{[^{}]*\}\}):\/\//i;
/** These hold the query already. IIS would append it a second time. */
const HAS_QUERY = /^[^?]*\{(REQUEST_URI|UNENCODED_URL|HTTP_URL)\}/i;

/** `name` is a word, or the number itself. */
export const redirectStatusOf = (name: string): number => STATUSES[name] ?? Number(name);

/** The template of a URL that people may write with backslashes, a leading `~` or no scheme. */
export function withUsualStart(url: string): string {
  if (/^(?!(https?|wss?|ftp):\/\/|mailto:)[a-z][a-z\d+.-]+:/i.test(url) || isWindowsPath(url))
    throw new UserError(`${JSON.stringify(url)} is neither a URL path nor an http or https URL`);
  return url.replace(/^[^?]*/, (path) => path.replaceAll('\\', '/')).replace(/^~\//, '/');
}

/** Whether the URL starts with a lookup in a map of whole URLs. */
function startsWithMappedHost(url: string, { ownMaps }: TemplateContext): boolean {
  const map = ownMaps.get(/^\{([^{}:]+):/.exec(url)?.[1]?.toLowerCase() ?? '');
  const values = map ? Object.values(valuesOf(map)) : [];
  return values.length > 0 && values.every((value) => /^https?:\/\//i.test(value));
}

function destinationOf(rule: Section, context: TemplateContext): Tree & { proxy?: true } {
  const action = rule.child('action');
  const given = action.text('url')?.trim();
  if (!given) throw new UserError('the action needs a url');
  const isRedirect = action.text('type') === 'Redirect';
  // This is how IIS Manager passes the request's scheme on to a proxied server.
  const takesScheme = !isRedirect && groupInputsOf(rule).join() === '{CACHE_URL}';
  const url = withUsualStart(given).replace(
    takesScheme ? /^\{C:1\}:(?=\/\/)/i : isRedirect ? /^(?=\/\/)/ : /^(?!)/,
    '{REQUEST_SCHEME}:',
  );
  const appends = action.flag('appendQueryString') !== false && !HAS_QUERY.test(url);
  return {
    to: templateOf(url, 'url', context),
    escaped: true,
    query: appends ? 'append' : 'discard',
    status: isRedirect ? redirectStatusOf(action.text('redirectType') ?? 'Permanent') : undefined,
    proxy: (!isRedirect && (HAS_HOST.test(url) || startsWithMappedHost(url, context))) || undefined,
  };
}

function responseOf(action: Section, context: TemplateContext): Tree {
  const [status = 0, text] = [action.number('statusCode'), action.text('statusDescription')];
  if (status < 200 || status > 599 || (status >= 300 && status < 400))
    throw new UserError('a CustomResponse needs a statusCode from 200 to 299, or from 400 to 599');
  return { status, body: text ? templateOf(text, 'text', context) : undefined };
}

export function actionOf(rule: Section, context: TemplateContext): Tree {
  const type = rule.child('action').text('type') ?? 'None';
  if (type === 'None') return {};
  if (type === 'AbortRequest') return { abort: true };
  return type === 'CustomResponse' ? responseOf(rule.child('action'), context) : destinationOf(rule, context);
}
