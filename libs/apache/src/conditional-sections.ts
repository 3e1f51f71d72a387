// <If>, <ElseIf> and <Else>, which become rules with a `when`.
import { UserError, type Condition } from '@bellows/config';
import type { Section } from './section.ts';
import { translateExpression } from './syntax/expression.ts';
import { splitArguments, type Node } from './syntax/parse.ts';

export const isConditionalSection = (name: string): boolean => /^(if|elseif|else)$/i.test(name);

/** The conditions of the branches so far. It is empty where no <ElseIf> or <Else> can follow. */
const branches = (): Condition[] => [];

export function openConditionalSection({ name, text }: Node, label: string, parent: Section): Section {
  const kind = name.toLowerCase();
  const earlier = parent.state(branches);
  const args = splitArguments(text);
  if (kind === 'if') earlier.length = 0;
  else if (earlier.length === 0) throw new UserError('needs an <If> or an <ElseIf> before it');
  if ((kind === 'else') !== (args.length === 0))
    throw new UserError(kind === 'else' ? 'takes no argument' : 'needs an expression');
  const all: Condition[] = earlier.map((not) => ({ not }));
  if (kind === 'else') earlier.length = 0;
  else {
    // A wrong expression is reported once, and not again for each later branch.
    earlier.push({ expr: 'false' });
    all.push(
      (earlier[earlier.length - 1] = translateExpression(
        args.length === 1 ? (args[0] as string) : text,
        parent,
      )),
    );
  }
  return parent.addRule(label, {}, all);
}
