import { readApacheFile } from '@bellows/apache';
import { UserError } from '@bellows/config';
import { printable } from '@bellows/telemetry';
import { stringify } from 'yaml';

export function importConfig(path: string): void {
  if (/\.(ya?ml|json)$/i.test(path))
    throw new UserError(`${path} is not an Apache file. Give it to --config as it is`);
  const { values } = readApacheFile(path, process.env, (line) => console.error(`warn: ${printable(line)}`));
  const heading = `# Imported from ${printable(path)}. It spells out Apache's defaults wherever Bellows' own differ.\n`;
  const yaml = stringify(values, { aliasDuplicateObjects: false, lineWidth: 0, singleQuote: true });
  // A blank line before each group at the top level.
  process.stdout.write(heading + yaml.replace(/^(\w+:\n)/gm, '\n$1'));
}
