import { excerptOf, SAMPLE } from '@bellows/codec';
import type { Page } from '@bellows/dictionary';
import { sha256 } from '@bellows/files';
import type { OnError } from '@bellows/static';
import type { Mount } from '../plan/mount.ts';
import type { SitePlan } from '../plan/site-plan.ts';
import { walkMounts } from '../plan/walk-mounts.ts';

export interface FolderSample {
  /** Spread evenly over the site, and the same wherever the files are the same. */
  readonly pages: Page[];
  /** The number and the size of all the pages that the dictionary is for. */
  readonly total: { pages: number; bytes: number };
}

export async function sampleFolders({ mounts }: SitePlan, onError: OnError): Promise<FolderSample> {
  const candidates: { order: string; mount: Mount; path: string; url: string }[] = [];
  let totalBytes = 0;
  for await (const [mount, path, { size }] of walkMounts(mounts, onError)) {
    const url = mount.plan(path, size).page?.url;
    if (url === undefined) continue;
    candidates.push({ order: sha256(url), mount, path, url });
    totalBytes += size;
  }
  // A page with several names counts once, or all of its text would seem to recur.
  const pages = new Map<string, Page>();
  let bytes = 0;
  for (const { mount, path, url } of candidates.sort((a, b) => (a.order < b.order ? -1 : 1))) {
    if (pages.size >= SAMPLE.maxPages || bytes + SAMPLE.pageBytes > SAMPLE.bytes) break;
    try {
      const file = mount.root.open(path);
      if (!file) continue;
      const excerpt = excerptOf(await file.read().finally(() => file.close()));
      if (pages.has(sha256(excerpt))) continue;
      pages.set(sha256(excerpt), { path: url, excerpt });
      bytes += excerpt.length;
    } catch (error) {
      onError(url, error);
    }
  }
  return { pages: [...pages.values()], total: { pages: candidates.length, bytes: totalBytes } };
}

/** Whether a page that a dictionary was built from may no longer be in one. Its removal alone does not count. */
export function isWithheld(site: SitePlan, url: string): boolean {
  return (
    site.excludesPage(url, 'static') ||
    site.locate(url).some(([mount, path]) => mount.withholds(path, site.config.compression.minSize))
  );
}
