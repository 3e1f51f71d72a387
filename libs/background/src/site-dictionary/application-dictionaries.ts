import type { Page, SiteUpdate } from '@bellows/dictionary';
import type { SitePlan } from '../plan/site-plan.ts';
import { PageReservoir } from './page-reservoir.ts';

/** Each holds a sample of pages, and any client can make up a host name. */
const MAX_HOSTS = 8;
/** A training waits until no new page has come for `quiet`, but no longer than `most`. */
const WAIT = { quiet: 1000, most: 10_000 };
/** The pause after a training doubles, since pages that always differ always seem to call for another. */
const PAUSE = { least: 5000, most: 3_600_000 };
const LEAST_CHANGE = 0.25;

export type Examine = (
  site: SitePlan,
  host: string,
  takePages: () => readonly Page[],
) => Promise<SiteUpdate | undefined>;

interface Application {
  readonly site: SitePlan;
  readonly host: string;
  reservoir: PageReservoir;
  timer: NodeJS.Timeout | undefined;
  waitingSince: number;
  /** The time before which there is no training, and the pause that will follow the next. */
  restsUntil: number;
  pause: number;
}

/** Collects the pages that applications send, and decides when to train on them. */
export class ApplicationDictionaries {
  readonly #applications = new Map<string, Application>();
  readonly #examine: Examine;

  constructor(examine: Examine) {
    this.#examine = examine;
  }

  get hasPages(): boolean {
    return this.#applications.size > 0;
  }

  add(site: SitePlan, host: string, page: Page): void {
    if (site.excludesPage(page.path, 'dynamic')) return;
    const application = this.#applicationFor(site, host);
    application.reservoir.add(page);
    if (application.reservoir.changedShare >= LEAST_CHANGE) this.#schedule(application);
  }

  /** A worker has started, or has found no dictionary. */
  async check(site: SitePlan, host: string): Promise<void> {
    const application = this.#applications.get(idOf(site, host));
    const update = await this.#examine(site, host, () => []);
    // With the same pages as before, this trains only if the dictionary has been lost.
    if (application && update?.current === undefined) this.#schedule(application);
  }

  /** Forgets every page, so that none from before a purge enters the next dictionary. */
  reset(): void {
    for (const application of this.#applications.values()) {
      clearTimeout(application.timer);
      Object.assign(application, {
        reservoir: new PageReservoir(),
        timer: undefined,
        restsUntil: 0,
        pause: PAUSE.least,
      });
    }
  }

  #applicationFor(site: SitePlan, host: string): Application {
    let application = this.#applications.get(idOf(site, host));
    if (application) return application;
    if (this.#applications.size >= MAX_HOSTS) {
      const smallest = [...this.#applications.values()].reduce((a, b) =>
        b.reservoir.size < a.reservoir.size ? b : a,
      );
      clearTimeout(smallest.timer);
      this.#applications.delete(idOf(smallest.site, smallest.host));
    }
    application = {
      site,
      host,
      reservoir: new PageReservoir(),
      timer: undefined,
      waitingSince: 0,
      restsUntil: 0,
      pause: PAUSE.least,
    };
    this.#applications.set(idOf(site, host), application);
    return application;
  }

  #schedule(application: Application): void {
    const now = performance.now();
    if (!application.timer) application.waitingSince = now;
    const at = Math.max(
      now,
      application.restsUntil,
      Math.min(now + WAIT.quiet, application.waitingSince + WAIT.most),
    );
    clearTimeout(application.timer);
    application.timer = setTimeout(() => void this.#train(application), at - now).unref();
  }

  async #train(application: Application): Promise<void> {
    const { site, host, pause } = application;
    application.timer = undefined;
    const update = await this.#examine(site, host, () => application.reservoir.take());
    if (update?.training) application.pause = Math.min(PAUSE.most, 2 * pause);
    const hasFailed = !update || update.status === 'unwritable';
    if (update?.training || hasFailed)
      application.restsUntil = performance.now() + (update?.training ? pause : PAUSE.least);
    if (hasFailed || application.timer) this.#schedule(application);
  }
}

const idOf = ({ config }: SitePlan, host: string): string => `${config.site}\n${host}`;
