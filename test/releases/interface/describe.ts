// A version's interface is `{ kind: { name: [fact, ...] } }`. The same code describes a release and today's checkout.
import { describeCommands } from './commands.ts';
import { describeDirectives } from './directives.ts';
import { describeOutputs } from './outputs.ts';
import { describePackage } from './package.ts';
import { describeSettings, describeVariables } from './settings.ts';

export const KINDS = {
  commands: describeCommands,
  settings: describeSettings,
  variables: describeVariables,
  directives: describeDirectives,
  package: describePackage,
  outputs: describeOutputs,
};

export async function describeInterface(version) {
  const described = {};
  for (const [kind, describe] of Object.entries(KINDS)) described[kind] = await describe(version);
  return described;
}
