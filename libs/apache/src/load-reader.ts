import type { readApacheFile } from './translate.ts';

/** Imports the directives on demand, so that a process with other settings does not load them. */
export async function loadApacheReader(): Promise<typeof readApacheFile> {
  return (await import('./translate.ts')).readApacheFile;
}
