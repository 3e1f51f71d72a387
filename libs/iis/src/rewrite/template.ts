// Translates URL Rewrite's `{…}` into the templates of Bellows.
import { UserError } from '@bellows/config';
import type { Element } from '../element.ts';
import type { Maps } from './maps.ts';
import { templateOfVariable } from './variables.ts';

const MAX_DEPTH = 10;
const TOKEN = /\{([RC]):(\d+)\}|\{([\w-]+)\}|\{(\w[^{}:"]*):|./gis;

export interface TemplateContext {
  readonly maps: Maps;
  /** The `<rewriteMap>` elements in effect, by their names in lower case. */
  readonly ownMaps: ReadonlyMap<string, Element | undefined>;
  /** Returns the template of a variable that rules set. `name` is in upper case. */
  readonly assigned: (name: string) => string | undefined;
  readonly onUnknown: (variable: string) => void;
  /** Whether the groups of conditions come from the unescaped path. */
  readonly hasPathGroups: boolean;
}

export const literal = (text: string): string => text.replace(/[\\$%|}]/g, '\\$&');

/** For a `url`, whatever comes from the unescaped path is escaped again. */
export function templateOf(source: string, use: 'text' | 'url', context: TemplateContext): string {
  const { maps } = context;
  const tokens = source.matchAll(TOKEN);

  function read(isUrl: boolean, depth: number): string {
    if (depth > MAX_DEPTH) throw new UserError(`functions and maps are nested more than ${MAX_DEPTH} deep`);
    const unescaped = (template: string): string => (isUrl ? maps.call('EscapePath', template) : template);
    let template = '';
    for (let next = tokens.next(); !next.done; next = tokens.next()) {
      const [token, kind, group, variable, called] = next.value;
      if (token === '}' && depth > 0) return template;
      if (group !== undefined) {
        if (Number(group) > 9) throw new UserError(`${token}: groups are numbered from 0 to 9`);
        const isOfRule = kind?.toUpperCase() === 'R';
        const reference = `${isOfRule ? '$' : '%'}${Number(group)}`;
        template += isOfRule || context.hasPathGroups ? unescaped(reference) : reference;
      } else if (variable !== undefined) {
        const name = variable.toUpperCase();
        const known = context.assigned(name) ?? templateOfVariable(name, maps, unescaped);
        if (known === undefined) context.onUnknown(token);
        template += known ?? '';
      } else template += called === undefined ? literal(token) : readCall(called, isUrl, depth + 1);
    }
    if (depth > 0) throw new UserError(`${JSON.stringify(source)} lacks a closing }`);
    return template;
  }

  function readCall(called: string, isUrl: boolean, depth: number): string {
    const name = called.toLowerCase();
    if (name === 'tolower') return maps.call('ToLower', read(isUrl, depth));
    if (name === 'urlencode' || name === 'urldecode')
      return maps.call(name === 'urlencode' ? 'UrlEncode' : 'UrlDecode', read(false, depth));
    const map = context.ownMaps.get(name);
    if (!map) throw new UserError(`no rewrite map or function is called ${JSON.stringify(called)}`);
    const fallback = map.values.defaultValue;
    return `\${${maps.nameOf(map)}:${read(false, depth)}${fallback ? `|${literal(fallback)}` : ''}}`;
  }

  return read(use === 'url', 0);
}
