import type { Coding } from '@bellows/codec/codings';
import type { Preference } from '@bellows/codec/negotiate';

/** One source, and what this process last learned of its stored variants. */
export class Content {
  readonly hash: string;
  readonly size: number;
  /** Body sizes: 0 where compression gains nothing, undefined where no variant is known. */
  readonly #sizes: Record<Coding, number | undefined> = {
    br: undefined,
    zstd: undefined,
    gzip: undefined,
    deflate: undefined,
  };

  #chosenFor: Preference | undefined;
  #chosen: Coding | undefined;

  constructor(hash: string, size: number) {
    this.hash = hash;
    this.size = size;
  }

  knows(coding: Coding): boolean {
    return this.#sizes[coding] !== undefined;
  }

  learn(coding: Coding, size: number | undefined): void {
    if (this.#sizes[coding] !== size) this.#chosenFor = undefined;
    this.#sizes[coding] = size;
  }

  /** The choice, if no variant that is still to be built could change it. */
  finalChoice(preference: Preference): Coding | undefined {
    if (this.#chosenFor !== preference) {
      this.#chosen = this.gaps(preference).length === 0 ? this.choose(preference) : undefined;
      this.#chosenFor = preference;
    }
    return this.#chosen;
  }

  /** The smallest stored variant in the most welcome group that has one. */
  choose(preference: Preference): Coding | undefined {
    for (const group of preference) {
      let smallest: Coding | undefined;
      let smallestSize = Infinity;
      for (const coding of group) {
        const size = this.#sizes[coding];
        if (size && size < smallestSize) {
          smallest = coding;
          smallestSize = size;
        }
      }
      if (smallest) return smallest;
    }
    return undefined;
  }

  /** The codings that are not stored and could change the choice if they were. */
  gaps(preference: Preference): Coding[] {
    const gaps: Coding[] = [];
    for (const group of preference) {
      let found = false;
      for (const coding of group) {
        const size = this.#sizes[coding];
        if (size === undefined) gaps.push(coding);
        else if (size > 0) found = true;
      }
      if (found) break;
    }
    return gaps;
  }
}
