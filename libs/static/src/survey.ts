// Measures each coding and level on a folder, for `bellows analyze`.
import { compress, enabledCodings, type Preset } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { DocumentRoot } from './document-root.ts';
import { createPolicy } from './policy.ts';
import { walkFiles, type OnError } from './walk.ts';

/** About this many bytes of each type are sampled across its files, and the results are extrapolated. */
const SAMPLE = 2_000_000;
const SAMPLE_OF_ONE = 500_000;
const TRIAL_OF_DECLINED: Preset[] = [{ coding: 'gzip', level: 6 }];

export interface TypeSurvey {
  type: string;
  /** Whether the settings compress it. */
  compressed: boolean;
  files: number;
  bytes: number;
  sampledBytes: number;
  /** Scaled to all the type's files. */
  results: (Preset & { bytes: number; cpuMs: number })[];
}

function measure(samples: readonly Buffer[], preset: Preset, scale: number): TypeSurvey['results'][number] {
  const before = process.cpuUsage();
  const bytes = samples.reduce(
    (sum, sample) => sum + Math.min(sample.length, compress(sample, preset).length),
    0,
  );
  const { user, system } = process.cpuUsage(before);
  return {
    ...preset,
    bytes: Math.round(scale * bytes),
    cpuMs: Math.round((scale * (user + system)) / 100) / 10,
  };
}

export async function survey(
  config: Config,
  folder: string,
  onError: OnError,
  onProgress: (fraction: number, type: string) => void,
): Promise<TypeSurvey[]> {
  const { compression } = config;
  const [root, policy] = [
    new DocumentRoot(config, { root: folder, linksOutside: config.static.linksOutside }),
    createPolicy(config),
  ];
  const presets = enabledCodings(compression).flatMap((coding) => {
    const { busy, quick, large, best } = compression[coding];
    return [...new Set([busy, quick, large, best])].sort((a, b) => a - b).map((level) => ({ coding, level }));
  });

  const groups = new Map<string, { path: string; size: number }[]>();
  for await (const [path, { size }] of walkFiles(root, onError)) {
    const declined = policy.decline(path, size);
    if ((declined && declined !== 'type') || size < compression.minSize || root.resolve(path) === undefined)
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
        const file = root.open(path);
        if (file) samples.push(await file.read(0, Math.min(size, SAMPLE_OF_ONE)).finally(() => file.close()));
      } catch (error) {
        onError(path, error);
      }
    }
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    const sampledBytes = samples.reduce((sum, { length }) => sum + length, 0);
    if (sampledBytes === 0) continue;
    const results = (declined ? TRIAL_OF_DECLINED : presets).map((preset) =>
      measure(samples, preset, bytes / sampledBytes),
    );
    surveys.push({ type, compressed: !declined, files: files.length, bytes, sampledBytes, results });
  }
  return surveys.sort((a, b) => b.bytes - a.bytes);
}
