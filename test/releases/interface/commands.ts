// Each command with its arguments and flags, read from `--help`.
import { run } from '../../support/bellows.ts';

/** The first column of one section of the help. */
function termsUnder(heading, help) {
  const section = help.split('\n\n').find((each) => each.startsWith(`${heading}:\n`)) ?? '';
  return [...section.matchAll(/^ {2}(\S+(?: \S+)*)/gm)].map(([, term]) => term);
}

/** A flag may gain a short form, and its argument may be renamed. */
function spellings(term) {
  const argument = { '<': ' <value>', '[': ' [value]' }[/[<[]/.exec(term)?.[0]] ?? '';
  return term.match(/(?<=^| )-[\w-]+/g).map((flag) => flag + argument);
}

export async function describeCommands({ command }, path = []) {
  const { stdout: help } = await run([...path, '--help'], { command });
  const parameters = /^Usage: .*/.exec(help)[0].match(/[<[][A-Z]+[>\]]/g) ?? [];
  const required = parameters.filter((each) => each.startsWith('<')).length;
  const facts = [
    `arguments from ${required} to ${parameters.length}`,
    ...parameters.map((each, index) => `argument ${index + 1} is ${each.slice(1, -1)}`),
    ...termsUnder('Options', help).flatMap(spellings),
  ];
  const names = termsUnder('Commands', help).map((term) => term.split(/[ |]/)[0]);
  const below = names
    .filter((name) => name !== 'help')
    .map((name) => describeCommands({ command }, [...path, name]));
  return Object.assign({ [['bellows', ...path].join(' ')]: facts }, ...(await Promise.all(below)));
}
