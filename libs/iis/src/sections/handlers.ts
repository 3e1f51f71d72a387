// <handlers>. Bellows runs none of them, and never sends a file that one would have run or refused.
import { escapeRegExp, type Tree } from '@bellows/config';
import { wordsOf, type Element } from '../element.ts';
import { isDefault } from '../files/defaults.ts';
import { regionPattern, regionsOf, type Region, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

const NOT_SENT = { static: { scripts: 'all' } };

function kindOf({
  values: { modules = '', type = '' },
}: Element): 'static' | 'forbidden' | 'missing' | 'routing' | 'program' {
  if (/\bStaticFileModule\b/i.test(modules) || /^System\.Web\.(StaticFile|DefaultHttp)Handler\b/i.test(type))
    return 'static';
  if (/Http(Forbidden|MethodNotAllowed)Handler\b/i.test(type)) return 'forbidden';
  if (/HttpNotFoundHandler\b/i.test(type)) return 'missing';
  // It offers the request to the application's routes, and then to the other handlers.
  return /TransferRequestHandler\b/i.test(type) ? 'routing' : 'program';
}

/** A handler's path is a wildcard for the end of the URL's path. `*.` stands for names with no extension. */
function sourceOf({ values: { path = '*' } }: Element): string {
  const patterns = wordsOf(path).map((each) =>
    each === '*.'
      ? '[^./]*'
      : escapeRegExp(each.replace(/^~?\//, '')).replaceAll('\\*', each.includes('/') ? '.*' : '[^/]*'),
  );
  return `.*/(?:${patterns.join('|')})$`;
}

const verbsOf = ({ values: { verb = '*' } }: Element): string[] => wordsOf(verb.toUpperCase());
const takesReads = (handler: Element): boolean =>
  verbsOf(handler).some((verb) => verb === '*' || verb === 'GET');

function handlersIn({ server, aspNet }: Scope): Element[] {
  const classicKey = ({ values }: Element): string => `${values.verb} ${values.path}`;
  return [
    ...aspNet.child('httpHandlers').entries(classicKey, 'add', true),
    ...server.child('handlers').entries('name', 'add', true),
  ];
}

/** The first handler that matches takes a request. So each rule leaves out the paths of earlier handlers for static files. */
function rulesIn(region: Region, owner: Element, translation: Translation): Tree[] {
  const rules: Tree[] = [];
  let start = regionPattern(region);
  for (const handler of handlersIn(region.scope)) {
    const { path } = handler.values;
    // For a whole site, this handler gets only what the application's routes have not taken.
    const isLastResort = path === '*' && handler.scope === '' && kindOf(handler) === 'missing';
    const [kind, verbs] = [isLastResort ? 'program' : kindOf(handler), verbsOf(handler)];
    const rule = { name: handler.at, pattern: start + sourceOf(handler) };
    if (kind === 'static') {
      if (takesReads(handler) && path === '*') return rules;
      if (takesReads(handler)) start += `(?!${sourceOf(handler)})`;
    } else if (kind === 'forbidden' || kind === 'missing') {
      const refusal =
        kind === 'forbidden'
          ? { require: 'none' }
          : { redirects: [{ prefix: '/', status: 404 }], ...NOT_SENT };
      rules.push({ ...rule, methods: verbs.includes('*') ? undefined : verbs, ...refusal });
    } else if (path?.toLowerCase() === '*.php') {
      translation.report.notice(handler.at, '<handlers>', 'PHP runs in php-fpm. Give its address with --php');
    } else if (takesReads(handler)) {
      translation.report.notice(
        handler.at,
        handler.values.name ?? path ?? '<add>',
        'Bellows runs no handler. What it would run goes to --upstream, and is never sent as a file',
      );
      if (kind === 'program') rules.push({ ...rule, ...NOT_SENT });
    }
  }
  if (!rules.some(({ pattern }) => pattern === `${start}.*/(?:[^/]*)$`))
    rules.push({ name: owner.at, pattern: start, ...NOT_SENT });
  return rules;
}

/** The server's own handler for PHP is taken to exist, unless the site removes it or puts one for static files before it. */
function runsPhp(scope: Scope): boolean {
  const first = handlersIn(scope).find(
    (handler) =>
      /^\*(\.php)?$/i.test(handler.values.path ?? '*') &&
      kindOf(handler) !== 'routing' &&
      takesReads(handler),
  );
  if (!first || !isDefault(first)) return first !== undefined && kindOf(first) === 'program';
  return !scope.server.child('handlers/remove').elements.some(({ values }) => /php/i.test(values.name ?? ''));
}

/** iisnode and wfastcgi are reached by a rewrite to one file, and give the application the URL from before it. */
export function readsOriginalUrl(scope: Scope): boolean {
  return handlersIn(scope).some(
    ({ values: { modules = '', path = '' } }) => /\biisnode\b/i.test(modules) || /\.fcgi$/i.test(path),
  );
}

export function handlerRules(scopes: readonly Scope[], translation: Translation): Tree[] {
  // The innermost element of the two kinds stands for the list that is in effect.
  const ownerOf = ({ server, aspNet }: Scope): Element[] =>
    [...server.child('handlers').elements, ...aspNet.child('httpHandlers').elements]
      .sort((a, b) => a.scope.length - b.scope.length)
      .slice(-1);
  return [...regionsOf(scopes, ownerOf)].flatMap(([owner, region]) => {
    const policy = wordsOf(
      region.scope.server.child('handlers').text('accessPolicy')?.toLowerCase() ?? 'read, script',
    );
    const limits = {
      ...(policy.includes('read') && !policy.includes('noremoteread') ? {} : NOT_SENT),
      ...(policy.includes('script') && !policy.includes('noremotescript') && runsPhp(region.scope)
        ? {}
        : { cgi: { enabled: false } }),
    };
    const own =
      Object.keys(limits).length === 0 ? [] : [{ name: owner.at, pattern: regionPattern(region), ...limits }];
    return [...rulesIn(region, owner, translation), ...own];
  });
}
