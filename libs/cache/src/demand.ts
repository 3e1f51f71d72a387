import type { Recipe } from '@bellows/codec/codings';

/** Variants that are missing for the file at `path` in the folder `root`. */
export interface WantedFile {
  readonly root: string;
  readonly linksOutside: boolean;
  readonly path: string;
  readonly recipes: readonly Recipe[];
}

/** Variants that are missing for a source that is in no file. */
export interface WantedBody {
  readonly hash: string;
  readonly bytes: Buffer;
  readonly recipes: readonly Recipe[];
}

/** What an HTTP worker tells the background. No call waits for anything. */
export interface Demand {
  wantFile(wanted: WantedFile): void;
  wantBody(wanted: WantedBody): void;
  used(key: string): void;
  /** The entry was found in Redis. */
  fetched(key: string): void;
}

/** Files a wish under its full path, joined with an earlier one. */
export function addWanted(all: Map<string, WantedFile>, wanted: WantedFile): void {
  const name = wanted.root + wanted.path;
  const earlier = all.get(name)?.recipes ?? [];
  const added = wanted.recipes.filter(
    ({ coding, level }) => !earlier.some((old) => old.coding === coding && old.level === level),
  );
  all.set(name, { ...wanted, recipes: [...earlier, ...added] });
}
