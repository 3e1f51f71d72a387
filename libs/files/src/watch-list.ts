import { stat } from 'node:fs/promises';
import { stampText } from './stamp.ts';

/** Files and folders by full path, each with its `stampText`, or with '' if it is missing. */
export type WatchList = Map<string, string>;

/** Whether any of them has changed. It never blocks the event loop, even on a stalled volume. */
export async function hasChanged(watched: WatchList): Promise<boolean> {
  for (const [path, stamp] of watched)
    if ((await stat(path).then(stampText, () => '')) !== stamp) return true;
  return false;
}
