// Measures what each coding and level makes of a folder, behind `bellows analyze`.
import { compress } from '@bellows/codec/codecs';
import { enabledCodings, type Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import { walk, type OnError } from './background/walk.ts';
import { createPolicy } from './policy.ts';
import { Site } from './site.ts';

/** Of each type about this much is compressed, spread over its files, and the rest is taken to be alike. */
const SAMPLE = 2_000_000;
const SAMPLE_OF_ONE = 500_000;
const TRIAL_OF_DECLINED: Recipe[] = [{ coding: 'gzip', level: 6 }];

export interface TypeSurvey {
  type: string;
  /** Whether the settings compress it. */
  compressed: boolean;
  files: number;
  bytes: number;
  sampledBytes: number;
  /** Scaled to all the type's files. */
  results: (Recipe & { bytes: number; cpuMs: number })[];
}

function measure(samples: readonly Buffer[], recipe: Recipe, scale: number): TypeSurvey['results'][number] {
  const before = process.cpuUsage();
  const bytes = samples.reduce(
    (sum, sample) => sum + Math.min(sample.length, compress(sample, recipe).length),
    0,
  );
  const { user, system } = process.cpuUsage(before);
  return {
    ...recipe,
    bytes: Math.round(scale * bytes),
    cpuMs: Math.round((scale * (user + system)) / 100) / 10,
  };
}

export async function survey(
  config: Config,
  root: string,
  onError: OnError,
  onProgress: (fraction: number, type: string) => void,
): Promise<TypeSurvey[]> {
  const { compression } = config;
  const [site, policy] = [
    new Site(config, { root, linksOutside: config.static.linksOutside }),
    createPolicy(config),
  ];
  const recipes = enabledCodings(compression).flatMap((coding) => {
    const { busy, quick, large, best } = compression[coding];
    return [...new Set([busy, quick, large, best])].sort((a, b) => a - b).map((level) => ({ coding, level }));
  });

  const groups = new Map<string, { path: string; size: number }[]>();
  for await (const [path, { size }] of walk(site, onError)) {
    const declined = policy.decline(path, size);
    if ((declined && declined !== 'type') || size < compression.minSize || site.resolve(path) === undefined)
      continue;
    const key = `${policy.typeOf(path)}\n${declined ?? ''}`;
    (groups.get(key) ?? groups.set(key, []).get(key))?.push({ path, size });
  }

  const surveys: TypeSurvey[] = [];
  for (const [key, files] of groups) {
    const [type = '', declined] = key.split('\n');
    onProgress(surveys.length / groups.size, type);
    const stride = Math.ceil(
      files.reduce((sum, { size }) => sum + Math.min(size, SAMPLE_OF_ONE), 0) / SAMPLE,
    );
    const samples: Buffer[] = [];
    for (const { path, size } of files.filter((_, index) => index % stride === 0)) {
      try {
        const file = site.open(path);
        if (file) samples.push(await file.read(0, Math.min(size, SAMPLE_OF_ONE)).finally(() => file.close()));
      } catch (error) {
        onError(path, error);
      }
    }
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    const sampledBytes = samples.reduce((sum, { length }) => sum + length, 0);
    if (sampledBytes === 0) continue;
    const results = (declined ? TRIAL_OF_DECLINED : recipes).map((recipe) =>
      measure(samples, recipe, bytes / sampledBytes),
    );
    surveys.push({ type, compressed: !declined, files: files.length, bytes, sampledBytes, results });
  }
  return surveys.sort((a, b) => b.bytes - a.bytes);
}
