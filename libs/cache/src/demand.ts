import type { Recipe } from '@bellows/codec/codings';
import type { FilePlace } from '@bellows/files/place';

/** Variants that are missing for a file. */
export interface WantedFile extends FilePlace {
  readonly recipes: readonly Recipe[];
}

/** Variants that are missing for a source that is in no file. */
export interface WantedBody {
  readonly hash: string;
  readonly bytes: Buffer;
  readonly recipes: readonly Recipe[];
}

/** Deltas that are missing against `dictionary`. Without one, the version itself is to be kept. */
export interface WantedDelta {
  readonly family: { readonly id: string; readonly pattern: string; readonly ahead: number };
  readonly hash: string;
  readonly origin: FilePlace | Buffer;
  readonly recipes: readonly Recipe[];
  readonly dictionary?: string;
}

/** What an HTTP worker tells the background. No call waits for anything. */
export interface Demand {
  wantFile(wanted: WantedFile): void;
  wantBody(wanted: WantedBody): void;
  wantDelta(wanted: WantedDelta): void;
  used(key: string): void;
  /** The entry was found in Redis. */
  fetched(key: string): void;
}

/** For a pipeline that has no background behind it. */
export const NO_DEMAND: Demand = { wantFile() {}, wantBody() {}, wantDelta() {}, used() {}, fetched() {} };

/** Files a wish under its full path, joined with an earlier one. */
export function addWanted(all: Map<string, WantedFile>, wanted: WantedFile): void {
  const name = wanted.root + wanted.path;
  const earlier = all.get(name)?.recipes ?? [];
  const added = wanted.recipes.filter(
    ({ coding, level }) => !earlier.some((old) => old.coding === coding && old.level === level),
  );
  all.set(name, { ...wanted, recipes: [...earlier, ...added] });
}

/** Equal for wishes that ask for the same work. */
export function deltaId({ family, hash, dictionary }: WantedDelta): string {
  return [family.id, hash, dictionary].join();
}
