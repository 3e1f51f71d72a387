// Chooses the reader for another server's configuration file.
import { isApacheFile, loadApacheReader } from '@bellows/apache';
import { isIisFile, type SettingsFile } from '@bellows/config';
import { printable } from '@bellows/telemetry';

export type Adapter = (path: string, root?: string) => SettingsFile;

/** The log is not set up yet, and the notices must be printed even if the file is rejected. */
export const printNotice = (line: string): void => console.error(`warn: ${printable(line)}`);

export async function apacheAdapter(warn = printNotice): Promise<Adapter> {
  const readApacheFile = await loadApacheReader();
  return (path) => readApacheFile(path, process.env, warn);
}

/** Undefined for any other file. The reader and its XML parser are loaded only here. */
export async function iisAdapterFor(file: string, warn = printNotice): Promise<Adapter | undefined> {
  if (!isIisFile(file)) return undefined;
  const { readIisFile } = await import('@bellows/iis');
  return (path, root) => readIisFile(path, root, warn);
}

/** Undefined for YAML. */
export async function adapterFor(file: string, warn = printNotice): Promise<Adapter | undefined> {
  return (await iisAdapterFor(file, warn)) ?? (isApacheFile(file) ? apacheAdapter(warn) : undefined);
}
