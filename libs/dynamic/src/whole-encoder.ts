import { isBytesEntry, NO_GAIN, release } from '@bellows/cache/entry';
import type { Front } from '@bellows/cache/front';
import { Variants } from '@bellows/cache/variants';
import { bestRecipe, CODINGS, type Coding, type Recipe } from '@bellows/codec/codings';
import type { Preference } from '@bellows/codec/negotiate';
import type { RequestTime } from '@bellows/codec/request-time';
import type { CompressionConfig } from '@bellows/config/config';
import type { Outcome, Reason } from '@bellows/telemetry/outcomes';
import type { Reuse, Sighting } from './reuse.ts';

/** How often a hot body's best variants are looked for, and how often they are asked for. */
const LOOK_INTERVAL = 250;
const WANT_INTERVAL = 5000;
/** Fastest first, since this work is done for every response. */
const BY_SPEED: readonly Coding[] = ['zstd', 'br', 'gzip', 'deflate'];

export interface Workshop extends Front {
  readonly requestTime: RequestTime;
  readonly reuse: Reuse;
}

export interface Encoded {
  readonly coding: Coding;
  readonly body: Buffer;
  readonly outcome: Outcome;
}

export function fastestOf([favourites = []]: Preference): Coding {
  return BY_SPEED.find((coding) => favourites.includes(coding)) ?? 'gzip';
}

/** Compresses bodies that are in memory, each distinct one as seldom as it can. */
export class WholeEncoder {
  readonly #config: CompressionConfig;
  readonly #workshop: Workshop;
  readonly #variants: Variants;
  readonly #levels: string;

  constructor(config: CompressionConfig, workshop: Workshop) {
    this.#config = config;
    this.#workshop = workshop;
    this.#variants = new Variants(config, workshop.tiers, (key) => workshop.demand.used(key));
    this.#levels = CODINGS.map((coding) => config[coding].best).join();
  }

  /** With no `hash` nothing is reused. Only a body that `isShareable` ever leaves this process's memory. */
  async encode(
    source: Buffer,
    hash: string | undefined,
    preference: Preference,
    isShareable: () => boolean,
  ): Promise<Encoded | Reason> {
    const { reuse, requestTime } = this.#workshop;
    const { dynamic } = this.#config;
    const coding = fastestOf(preference);
    const sighting = hash === undefined ? undefined : reuse.see(this.#levels, hash, source.length);
    const isRepeated = sighting !== undefined && sighting.count > 1;

    if (sighting && sighting.count >= dynamic.promoteAfter && isShareable()) {
      const best = this.#variants.inMemory(sighting.content, preference);
      if (best && isBytesEntry(best.entry))
        return { coding: best.coding, body: best.entry.body, outcome: 'hit' };
      void this.#promote(sighting, source, preference);
    }
    const usual = { coding, level: this.#config[coding].quick };
    const earlier = isRepeated
      ? (reuse.find(sighting, coding, usual.level)?.body ?? (await sighting.running[coding]))
      : undefined;
    if (earlier !== undefined) return resultOf(coding, earlier, 'reused');

    const allowed = requestTime.recipe(this.#config, coding);
    if (typeof allowed === 'string') return allowed;
    // Even under load a repeated body gets the usual level, since that is paid for once.
    return resultOf(coding, await this.#compress(source, isRepeated ? usual : allowed, sighting), 'dynamic');
  }

  #compress(
    source: Buffer,
    recipe: Recipe,
    sighting: Sighting | undefined,
  ): Buffer | Reason | Promise<Buffer | Reason> {
    const keep = (output: Buffer | Reason): Buffer | Reason => {
      if (typeof output === 'string') return output;
      const body = output.length < source.length ? output : NO_GAIN;
      if (sighting) this.#workshop.reuse.keep(sighting, { ...recipe, body });
      return body;
    };
    const output = this.#workshop.requestTime.compress(source, recipe);
    if (!(output instanceof Promise)) return keep(output);
    const running = output.then(keep).finally(() => delete sighting?.running[recipe.coding]);
    if (sighting) sighting.running[recipe.coding] = running;
    return running;
  }

  /** No request waits for this: it brings stored variants into memory, or asks for them. */
  async #promote(sighting: Sighting, bytes: Buffer, preference: Preference): Promise<void> {
    const now = performance.now();
    if (now - sighting.lookedAt < LOOK_INTERVAL) return;
    sighting.lookedAt = now;
    const { content } = sighting;
    release((await this.#variants.find(content, preference))?.entry);
    const recipes = content.gaps(preference).map((coding) => bestRecipe(this.#config, coding, content.size));
    if (recipes.length === 0 || now - sighting.wantedAt < WANT_INTERVAL || !this.#config.onDemand) return;
    sighting.wantedAt = now;
    this.#workshop.demand.wantBody({ hash: content.hash, bytes, recipes });
  }
}

function resultOf(coding: Coding, body: Buffer | Reason, outcome: Outcome): Encoded | Reason {
  if (typeof body === 'string') return body;
  return body.length === 0 ? 'no-gain' : { coding, body, outcome };
}
