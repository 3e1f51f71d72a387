import { decodesTo, suffixOf } from '@bellows/codec';
import { OpenFile } from '@bellows/files';
import type { Logger } from '@bellows/telemetry';
import type { Task } from './job.ts';

/**
 * Opens the file that a build left beside the source, if it is smaller and decodes to the source as
 * it is now. The caller calls `assertIntact` after reading it, and closes it.
 */
export async function openVerifiedSibling(task: Task, log: Logger): Promise<OpenFile | undefined> {
  const suffix = suffixOf(task.coding);
  if (suffix === undefined || typeof task.source !== 'string') return undefined;
  let file: OpenFile;
  try {
    file = new OpenFile(task.source + suffix);
  } catch {
    return undefined;
  }
  const plausible = file.stats.isFile() && file.stats.size < task.size;
  if (plausible && (await decodesTo({ file, offset: 0 }, task.coding, task))) return file;
  file.close();
  log.debug(
    `Ignoring ${file.path}: it is not smaller than the current source, or does not decode to it as a browser would`,
  );
  return undefined;
}
