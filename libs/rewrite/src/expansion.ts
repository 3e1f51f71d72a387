// Fills templates. All text is in bytes, one to a character.
import {
  isFixedVariable,
  parseTemplate,
  type ServerVariable,
  type Template,
  type TemplatePart,
} from '@bellows/config';
import { compileWord, SERVER_VARIABLES, sslWord, type ConditionContext, type Reader } from '@bellows/rules';
import type { RewriteMaps } from './maps.ts';

type Groups = readonly (string | undefined)[] | undefined;

/** What a template can read. */
export interface Scope {
  readonly context: ConditionContext;
  readonly maps: RewriteMaps;
  readonly groups: { rule: Groups; condition: Groups };
}

export interface Expansion {
  text: string;
  /** The length of the start of `text` that no request can choose. */
  fixedLength: number;
  /** For the first and the last `?` in `text`: whether the template itself did not have it. */
  isFirstMarkForeign: boolean | undefined;
  isLastMarkForeign: boolean | undefined;
}

export type Expander = (scope: Scope) => Expansion;

const FUNCTIONS = { HTTP: 'req', ENV: 'reqenv' } as const;

/** As in Apache, an unknown variable is empty. */
function compileVariable(written: string): Reader {
  const [, prefix = '', argument = ''] = /^([\w-]+):(.+)$/s.exec(written) ?? [];
  const [source, name] = [prefix.toUpperCase(), written.toUpperCase()];
  if (source === 'SSL') return compileWord(sslWord(argument));
  if (source === 'HTTP' || source === 'ENV') return compileWord({ call: FUNCTIONS[source], argument });
  if (source !== 'LA-U' && source !== 'LA-F')
    return Object.hasOwn(SERVER_VARIABLES, name) ? SERVER_VARIABLES[name as ServerVariable] : () => '';
  const read = compileVariable(argument);
  return (context) => {
    const { uri, file } = context.resolution;
    const other = context.isSubrequest
      ? undefined
      : source === 'LA-U'
        ? context.lookUp('url', uri)
        : context.lookUp('file', file);
    return other ? read(other) : '';
  };
}

type PartExpander = (scope: Scope) => [text: string, isFixed: boolean];

function compilePart(part: TemplatePart, escapeGroup: (group: string) => string): PartExpander {
  if (typeof part === 'string') return () => [part, true];
  if ('group' in part) return ({ groups }) => [escapeGroup(groups[part.of]?.[part.group] ?? ''), false];
  if ('variable' in part) {
    const [read, isFixed] = [compileVariable(part.variable), isFixedVariable(part.variable)];
    return ({ context }) => [read(context), isFixed];
  }
  const [key, fallback] = [compileParts(part.key, escapeGroup), compileParts(part.fallback, escapeGroup)];
  return (scope) => {
    const value = scope.maps.lookUp(part.map, key(scope).text, scope.context);
    if (value !== undefined) return [value, scope.maps.isFixed(part.map)];
    const { text, fixedLength } = fallback(scope);
    return [text, fixedLength === text.length];
  };
}

function compileParts(template: Template, escapeGroup: (group: string) => string): Expander {
  const parts = template.map((part) => ({
    expand: compilePart(part, escapeGroup),
    isForeign: typeof part !== 'string',
  }));
  return (scope) => {
    const result: Expansion = {
      text: '',
      fixedLength: 0,
      isFirstMarkForeign: undefined,
      isLastMarkForeign: undefined,
    };
    let isAllFixed = true;
    for (const { expand, isForeign } of parts) {
      const [text, isFixed] = expand(scope);
      result.text += text;
      if ((isAllFixed &&= isFixed)) result.fixedLength = result.text.length;
      if (!text.includes('?')) continue;
      result.isFirstMarkForeign ??= isForeign;
      result.isLastMarkForeign = isForeign;
    }
    return result;
  };
}

export function compileTemplate(source: string, escapeGroup = (group: string): string => group): Expander {
  return compileParts(parseTemplate(source), escapeGroup);
}
