import type { Preference } from '@bellows/codec';
import { CODINGS, type Coding } from '@bellows/config';

/** Gives every instance the same shape, with a slot for each coding. */
const NO_SIZES = Object.fromEntries(CODINGS.map((coding) => [coding, undefined]));

/** One source, and what this process last learned of its stored variants. */
export class SourceVariants {
  readonly hash: string;
  readonly size: number;
  /** Body sizes: 0 where compression gains nothing, undefined where no variant is known. */
  readonly #sizes: Partial<Record<Coding, number | undefined>> = { ...NO_SIZES };

  #chosenFor: Preference | undefined;
  #chosen: Coding | undefined;

  constructor(hash: string, size: number) {
    this.hash = hash;
    this.size = size;
  }

  hasSize(coding: Coding): boolean {
    return this.#sizes[coding] !== undefined;
  }

  setSize(coding: Coding, size: number | undefined): void {
    if (this.#sizes[coding] !== size) this.#chosenFor = undefined;
    this.#sizes[coding] = size;
  }

  /** The chosen coding, or undefined if a variant that is not yet built could change the choice. */
  finalChoice(preference: Preference): Coding | undefined {
    if (this.#chosenFor !== preference) {
      this.#chosen = this.missingCodings(preference).length === 0 ? this.choose(preference) : undefined;
      this.#chosenFor = preference;
    }
    return this.#chosen;
  }

  /** The coding of the smallest stored variant, among those with the highest q-value that has any stored. */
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
  missingCodings(preference: Preference): Coding[] {
    const missingCodings: Coding[] = [];
    for (const group of preference) {
      let found = false;
      for (const coding of group) {
        const size = this.#sizes[coding];
        if (size === undefined) missingCodings.push(coding);
        else if (size > 0) found = true;
      }
      if (found) break;
    }
    return missingCodings;
  }
}
