// <handlers> and <modules>. Bellows runs none of them, and never sends a file that one would have run or refused.
import { escapeRegExp, type Tree } from '@bellows/config';
import { wordsOf, type Element } from '../element.ts';
import { soundsLikeGuard } from '../files/conform.ts';
import { regionPattern, regionsOf, type Region, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

const NOT_SENT = { static: { scripts: 'all' } };
/** IIS's and .NET's own modules act on sections that are read in their own right. */
const BUILT_IN_TYPE = /^\s*(System|Microsoft)\./;
const BUILT_IN_NAME =
  /^((Anonymous|Basic|Digest|Windows|Forms|Default|(IIS)?CertificateMapping)Authentication|(Url|File)Authorization|RequestFiltering|(Dynamic)?IpRestriction)(Module)?$/i;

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
    const { path, verb = '*' } = handler.values;
    const [kind, verbs] = [kindOf(handler), wordsOf(verb.toUpperCase())];
    const takesReads = verbs.includes('*') || verbs.includes('GET');
    const rule = { name: handler.at, pattern: start + sourceOf(handler) };
    if (kind === 'static') {
      if (takesReads && path === '*') return rules;
      if (takesReads) start += `(?!${sourceOf(handler)})`;
    } else if (kind === 'forbidden' || kind === 'missing') {
      const refusal =
        kind === 'forbidden'
          ? { require: 'none' }
          : { redirects: [{ prefix: '/', status: 404 }], ...NOT_SENT };
      rules.push({ ...rule, methods: verbs.includes('*') ? undefined : verbs, ...refusal });
    } else if (path?.toLowerCase() === '*.php') {
      translation.report.notice(handler.at, '<handlers>', 'PHP runs in php-fpm. Give its address with --php');
    } else if (takesReads) {
      translation.report.notice(
        handler.at,
        handler.values.name ?? '<add>',
        'Bellows runs no handler. What it would run goes to --upstream, and is never sent as a file',
      );
      if (kind === 'program') rules.push({ ...rule, ...NOT_SENT });
    }
  }
  if (!rules.some(({ pattern }) => pattern === `${start}.*/(?:[^/]*)$`))
    rules.push({ name: owner.at, pattern: start, ...NOT_SENT });
  return rules;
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
      ...(policy.includes('script') && !policy.includes('noremotescript') ? {} : { cgi: { enabled: false } }),
    };
    const own =
      Object.keys(limits).length === 0 ? [] : [{ name: owner.at, pattern: regionPattern(region), ...limits }];
    return [...rulesIn(region, owner, translation), ...own];
  });
}

/** A module sees every request, and may refuse any. One whose name suggests that is not passed over. */
export function checkModules({ server, aspNet }: Scope, translation: Translation): void {
  for (const module of [
    ...server.child('modules').entries('name'),
    ...aspNet.child('httpModules').entries('name'),
  ]) {
    const { name = '', type } = module.values;
    const isBuiltIn = type === undefined ? BUILT_IN_NAME.test(name) : BUILT_IN_TYPE.test(type);
    if (!isBuiltIn && [name, type?.replace(/,.*/s, '') ?? ''].some(soundsLikeGuard))
      translation.problem(
        module,
        `Bellows cannot run the module ${JSON.stringify(name)}, and it may restrict access. Replace it with access rules`,
      );
    else translation.report.notice(module.at, name, 'no effect: Bellows runs no IIS module');
  }
}
