// For `bellows analyze`: what the cache holds besides the variants.
import { planSites, sampleFolders } from '@bellows/background';
import { deltaPresets, SAMPLE, train } from '@bellows/codec';
import { DAY, type Config } from '@bellows/config';
import { trainingTaskFor } from '@bellows/dictionary';
import { walkFiles, type OnError } from '@bellows/static';
import type { Logger } from '@bellows/telemetry';

/** On average, half a block of each entry on disk is unused. A small one fills a whole block. */
export const BLOCK_WASTE = 2048;
const BLOCK = 4096;
/** A delta between two builds of a bundle, as a share of the source. Most are far smaller. */
const DELTA_SHARE = 0.02;

/** Bytes on disk, for one deploy. */
export interface Extras {
  /** Immutable files as dictionaries, and their deltas against `dictionary.versions` earlier ones. */
  readonly dictionaries: { files: number; bytes: number };
  readonly deltas: { files: number; bytes: number };
  /** The site dictionary and every page's deltas against it. `saving` is the share by which a page shrinks. */
  readonly siteDictionary: { files: number; bytes: number; saving: number };
  /** `deploys` is how many are held at one a day. */
  readonly retained: { files: number; bytes: number; deploys: number };
}

export async function estimateExtras(config: Config, log: Logger, onError: OnError): Promise<Extras> {
  const extras: Extras = {
    dictionaries: { files: 0, bytes: 0 },
    deltas: { files: 0, bytes: 0 },
    siteDictionary: { files: 0, bytes: 0, saving: 0 },
    retained: { files: 0, bytes: 0, deploys: 0 },
  };
  const add = (sum: { files: number; bytes: number }, bytes: number): void =>
    void Object.assign(sum, { files: sum.files + 1, bytes: sum.bytes + Math.round(bytes) });
  const [site] = await planSites({ ...config, sites: [] }, log);
  if (!site) return extras;
  const codings = deltaPresets(config).length;
  for (const mount of site.mounts) {
    // The survey has reported what cannot be read.
    for await (const [path, { size }] of walkFiles(mount.root, () => {})) {
      if (mount.plan(path, size).offer) {
        add(extras.dictionaries, size + BLOCK_WASTE + BLOCK);
        add(extras.deltas, config.dictionary.versions * codings * Math.max(BLOCK, DELTA_SHARE * size));
      }
      const retention = mount.retention(path);
      if (!retention?.mayStore || size > config.compression.largeSize) continue;
      add(extras.retained, size + BLOCK_WASTE + BLOCK);
      extras.retained.deploys = Math.max(extras.retained.deploys, Math.ceil(retention.retain / DAY) + 1);
    }
  }
  if (!site.hasSiteDictionary) return extras;
  const { pages, total } = await sampleFolders(site, onError);
  const training =
    pages.length >= SAMPLE.minPages ? train(trainingTaskFor(config, 'folder', pages)) : undefined;
  if (!training?.chosen) return extras;
  const { dictionary, pageBytes } = training.chosen;
  const meanSampled = pages.reduce((sum, { excerpt }) => sum + excerpt.length, 0) / pages.length;
  const deltaBytes = (pageBytes / meanSampled) * total.bytes + BLOCK_WASTE * total.pages;
  const siteDictionary = {
    files: total.pages,
    bytes: Math.round(dictionary.length + codings * deltaBytes),
    saving: Math.round(100 * (1 - pageBytes / training.plainBytes)) / 100,
  };
  return { ...extras, siteDictionary };
}
