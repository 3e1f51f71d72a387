import type { Preset } from '@bellows/codec';
import type { FileRef } from '@bellows/files';

/** Variants that are missing for a file. */
export interface FileWork extends FileRef {
  readonly presets: readonly Preset[];
  /** The request was served in a coding that warm-up prefers to all of these, so they would gain little. */
  readonly isOptional?: boolean;
}

/** Variants that are missing for an in-memory source, such as an upstream's body. */
export interface BodyWork {
  readonly hash: string;
  readonly bytes: Buffer;
  readonly presets: readonly Preset[];
}

/** Deltas that are missing against `dictionary`. Without `dictionary`, it asks to store this version as one. */
export interface DeltaWork {
  readonly group: { readonly id: string; readonly pattern: string; readonly ahead: number };
  readonly hash: string;
  readonly origin: FileRef | Buffer;
  readonly presets: readonly Preset[];
  readonly dictionary?: string;
}

/** Asks for a site's dictionary to be checked, and built if that pays. */
export interface PageWork {
  readonly site: string;
  /** Set for an application's dictionary. */
  readonly host: string | undefined;
  /** One of that application's pages, to build it from. */
  readonly sample?: { readonly path: string; readonly excerpt: Buffer };
}

/** An immutable file that has been served, or the entries of an immutable response. */
export type RetainWork =
  | { readonly site: string; readonly url: string }
  | {
      readonly key: string;
      readonly record: Buffer;
      readonly hash: string;
      readonly body: Buffer | undefined;
    };

/** An entry that is ready to be stored. */
export interface EntryWrite {
  readonly key: string;
  readonly bytes: Buffer;
  /** Set if the key does not fix the bytes. */
  readonly replaces: boolean;
}

/** An HTTP worker's interface to the background service. No call blocks. */
export interface BackgroundClient {
  enqueueFile(work: FileWork): void;
  enqueueBody(work: BodyWork): void;
  enqueueDelta(work: DeltaWork): void;
  enqueuePage(work: PageWork): void;
  enqueueRetain(work: RetainWork): void;
  markUsed(key: string): void;
  /** The entry was found in Redis. */
  markFetched(key: string): void;
}

/** For an engine without a background service. */
export const NO_BACKGROUND: BackgroundClient = {
  enqueueFile() {},
  enqueueBody() {},
  enqueueDelta() {},
  enqueuePage() {},
  enqueueRetain() {},
  markUsed() {},
  markFetched() {},
};

/** Adds the work under the file's full path, merged with any earlier work for that file. */
export function mergeFileWork(all: Map<string, FileWork>, work: FileWork): void {
  const name = work.root + work.path;
  const known = all.get(name);
  const earlier = known?.presets ?? [];
  const added = work.presets.filter(
    ({ coding, level }) => !earlier.some((old) => old.coding === coding && old.level === level),
  );
  all.set(name, {
    ...work,
    presets: [...earlier, ...added],
    isOptional: work.isOptional === true && known?.isOptional !== false,
  });
}

/** A key for deduplication: equal for items that ask for the same work. */
export function deltaId({ group, hash, dictionary }: DeltaWork): string {
  return [group.id, hash, dictionary].join();
}
