import { SAMPLE } from '@bellows/codec';
import { formatSize } from '@bellows/config';
import type { SiteUpdate } from '@bellows/dictionary';

export function describeSiteDictionary(site: string, { status, current, training }: SiteUpdate): string {
  const of = site.trim() === '' ? '' : ` of ${site.trim()}`;
  if (current === undefined)
    return status === 'too-few'
      ? `No site dictionary${of}: it takes ${SAMPLE.minPages} different public pages.`
      : `No site dictionary${of}: the pages share too little for one to pay for its download.`;
  const name = `Site dictionary ${current.slice(0, 12)}${of}`;
  if (!training?.chosen) return `${name} is already stored.`;
  if (status === 'kept') return `${name} stays: a new one would not pay for its download.`;
  const { dictionary, wireBytes, pageBytes } = training.chosen;
  const saving = Math.round(100 * (1 - pageBytes / training.plainBytes));
  return `${name} built: ${formatSize(dictionary.length)}, sent as ${formatSize(wireBytes)}. A page is about ${saving}% smaller with it.`;
}
