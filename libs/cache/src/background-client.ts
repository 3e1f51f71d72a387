import type { Preset } from '@bellows/codec';
import type { FileRef } from '@bellows/files';

/** Variants that are missing for a file. */
export interface FileWork extends FileRef {
  readonly presets: readonly Preset[];
}

/** Variants that are missing for a source that is in no file. */
export interface BodyWork {
  readonly hash: string;
  readonly bytes: Buffer;
  readonly presets: readonly Preset[];
}

/** Deltas that are missing against `dictionary`. Without one, the version itself is to be kept. */
export interface DeltaWork {
  readonly family: { readonly id: string; readonly pattern: string; readonly ahead: number };
  readonly hash: string;
  readonly origin: FileRef | Buffer;
  readonly presets: readonly Preset[];
  readonly dictionary?: string;
}

/** What an HTTP worker tells the background. No call waits for anything. */
export interface BackgroundClient {
  enqueueFile(work: FileWork): void;
  enqueueBody(work: BodyWork): void;
  enqueueDelta(work: DeltaWork): void;
  markUsed(key: string): void;
  /** The entry was found in Redis. */
  markFetched(key: string): void;
}

/** For a pipeline that has no background behind it. */
export const NO_BACKGROUND: BackgroundClient = {
  enqueueFile() {},
  enqueueBody() {},
  enqueueDelta() {},
  markUsed() {},
  markFetched() {},
};

/** Files a wish under its full path, joined with an earlier one. */
export function mergeFileWork(all: Map<string, FileWork>, work: FileWork): void {
  const name = work.root + work.path;
  const earlier = all.get(name)?.presets ?? [];
  const added = work.presets.filter(
    ({ coding, level }) => !earlier.some((old) => old.coding === coding && old.level === level),
  );
  all.set(name, { ...work, presets: [...earlier, ...added] });
}

/** Equal for wishes that ask for the same work. */
export function deltaId({ family, hash, dictionary }: DeltaWork): string {
  return [family.id, hash, dictionary].join();
}
