import { dirname, resolve } from 'node:path';
import { isTree, merge, problemsIn, Report, UserError, type SettingsFile, type Tree } from '@bellows/config';
import { resolvePorts } from './directives/ports.ts';
import { Section, Translation } from './section.ts';
import { Expander } from './syntax/expand.ts';
import { walk } from './walk.ts';

/** Where Apache's defaults differ from Bellows' own. */
const DEFAULTS = {
  static: {
    index: ['index.html'],
    listing: 'forbidden',
    linksOutside: true,
    cacheControl: 'off',
    charset: 'off',
    defaultType: 'off',
    lastModified: 'mtime',
    everyExtension: true,
    fallback: 'off',
  },
  compression: { static: { types: [] }, dynamic: { types: [] }, minSize: 68 },
  dictionary: { enabled: false },
  inflate: { responses: 'never' },
  proxy: {
    preserveHost: false,
    via: false,
    mapBack: false,
    acceptEncoding: 'forward',
    mergeSlashes: true,
    normalizeEscapes: true,
  },
  rewriting: { enabled: false, inherit: 'off', subrequests: true },
  cgi: { passAuthorization: false },
  expires: { enabled: false },
  auth: { algorithms: ['md5'] },
  // Without any AllowOverride, Apache reads the file and fails. Ignoring it could expose what it protects.
  htaccess: { allow: ['nothing'] },
  separateAlways: true,
  encodedSlashes: 'refuse',
  limits: { fields: 100, fieldSize: 8190, body: '1GiB' },
  tls: { http2: false },
};

/** Removes the keys whose value is undefined. */
export function withoutUndefined(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutUndefined);
  return isTree(value)
    ? Object.fromEntries(
        Object.entries(value).flatMap(([name, child]) =>
          child === undefined ? [] : [[name, withoutUndefined(child)]],
        ),
      )
    : value;
}

/** Removes the setting's key from a message: the user wrote the directive, not the setting. */
export const withoutKey = (line: string): string => line.replace(/^(.*?:\d+: \S+: )\S+: /, '$1');

/**
 * Translates an Apache or Ape configuration into settings. It reports the notices, then throws all problems, one
 * per line.
 */
export function readApacheFile(
  path: string,
  env: NodeJS.ProcessEnv,
  onNotice: (line: string) => void,
): SettingsFile {
  const report = new Report();
  const expander = new Expander(resolve(dirname(path)), env, report);
  const nodes = expander.read(path);
  const translation = new Translation(report, expander.serverRoot, env);
  const main = new Section(translation, 'main');
  walk(nodes, main);
  translation.current = { at: `${path}:1`, name: 'Listen' };
  main.set('htaccess.base', expander.serverRoot);
  translation.defer(() => resolvePorts(main));
  translation.finish();

  const values = withoutUndefined({ ...main.settings, ...merge(DEFAULTS, main.settings) }) as Tree;
  const locate = (keys: readonly string[]): string => translation.locate(main.settings, keys) ?? `${path}:1`;
  for (const line of report.notices) onNotice(line);
  const problems = [...report.problems, ...problemsIn(values, locate).map(withoutKey)];
  if (problems.length > 0) throw new UserError([...new Set(problems)].join('\n'));
  return { values, locate, included: [...expander.files] };
}
