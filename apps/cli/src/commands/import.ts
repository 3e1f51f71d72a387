import { UserError } from '@bellows/config';
import { printable } from '@bellows/telemetry';
import { stringify } from 'yaml';
import { apacheAdapter, iisAdapterFor } from '../adapters.ts';

export async function importConfig(path: string): Promise<void> {
  if (/\.(ya?ml|json)$/i.test(path))
    throw new UserError(`${path} is not an Apache file, nor one of IIS. Give it to --config as it is`);
  const iis = await iisAdapterFor(path);
  const { values } = (iis ?? (await apacheAdapter()))(path);
  const heading = `# Imported from ${printable(path)}. It spells out ${iis ? 'IIS' : 'Apache'}'s defaults wherever Bellows' own differ.\n`;
  const yaml = stringify(values, { aliasDuplicateObjects: false, lineWidth: 0, singleQuote: true });
  // A blank line before each group at the top level.
  process.stdout.write(heading + yaml.replace(/^(\w+:\n)/gm, '\n$1'));
}
