// Scripts, and the FastCGI servers that run them.
import { condition, interpolation } from '../conditions.ts';
import {
  filePath,
  groups,
  isOff,
  list,
  map,
  matching,
  oneOf,
  optional,
  section,
  setting,
  toggle,
  type Kind,
} from '../fields.ts';
import { isTree, merge, type Tree } from '../tree.ts';
import { fastCgiAddress, type UpstreamAddress } from '../upstream-address.ts';
import { extension } from '../web-fields.ts';

const servers = list(fastCgiAddress);

const handler: Kind<UpstreamAddress[] | 'php' | 'auto' | 'refuse' | 'off'> = {
  schema: { type: ['string', 'array', 'boolean'] },
  read: (value) =>
    value === 'php' || value === 'auto' || value === 'refuse'
      ? value
      : isOff(value)
        ? 'off'
        : servers.read(value),
};

export const variableName = matching(/^[^\s=:\p{Cc}]+$/u, 'the name of a variable');

export const php = optional(
  servers,
  'Addresses of php-fpm, as `HOST:PORT` or `unix:PATH`. It runs the `.php` files.',
);

export const cgi = section({
  enabled: setting(toggle, true, 'Run scripts. Where this is false, they get 403.'),
  handler: setting(
    handler,
    'auto',
    'FastCGI servers that run every file, or `php` for those of `php`. `auto` decides by extension, `off` runs nothing, and `refuse` also sends nothing.',
  ),
  extensions: setting(map(extension, handler), {}, 'Handlers by extension.'),
  server: setting(
    oneOf('php-fpm', 'generic'),
    'php-fpm',
    'The kind of FastCGI server. `php-fpm` needs a prefix to keep `PATH_INFO` after a rewrite.',
  ),
  pathInfo: setting(toggle, true, 'Run `/a.php/more` as `a.php`, with `PATH_INFO`.'),
  root: optional(
    filePath,
    'The path of the root on the FastCGI server, if it differs, as in another container.',
  ),
  passAuthorization: setting(toggle, true, 'Give scripts the `Authorization` header.'),
  tlsVariables: setting(
    oneOf('off', 'standard', 'certificates'),
    'off',
    'Give scripts the `SSL_` variables: the `standard` ones, or the `certificates` too.',
  ),
  variables: groups(
    {
      when: optional(condition, 'The condition under which it applies.'),
      set: optional(
        map(variableName, interpolation),
        'Values by name, with the variables and functions of expressions.',
      ),
      unset: optional(list(variableName), 'Names to remove.'),
    },
    'Last changes to the variables that a script gets, in order.',
  ),
});

/** The groups of FastCGI servers that one layer of settings names. */
export function handlersIn(layer: {
  php?: unknown;
  cgi?: { handler?: unknown; extensions?: object };
}): UpstreamAddress[][] {
  const all = [layer.php, layer.cgi?.handler, ...(Object.values(layer.cgi?.extensions ?? {}) as unknown[])];
  return all.filter((each): each is UpstreamAddress[] => Array.isArray(each));
}

/** With `php`, `index.php` answers for folders and unknown paths, unless the unvalidated `values` say otherwise. */
export function withPhpDefaults(values: Tree): Tree {
  const filesOf = (layer: Tree): Tree => (isTree(layer.static) ? layer.static : {});
  function withDefaults(layer: Tree): Tree {
    if (layer.php === undefined) return layer;
    const given = { ...filesOf(values), ...filesOf(layer) };
    const hasOtherFallback = (layer.upstream ?? given.spa) !== undefined;
    const defaults = {
      index: given.index ?? ['index.php', 'index.html', 'index.htm'],
      ...(hasOtherFallback ? {} : { fallback: given.fallback ?? '/index.php' }),
    };
    return merge<Tree>({ static: defaults }, layer);
  }
  const top = withDefaults(values);
  return Array.isArray(top.sites)
    ? { ...top, sites: top.sites.map((site: unknown) => (isTree(site) ? withDefaults(site) : site)) }
    : top;
}
