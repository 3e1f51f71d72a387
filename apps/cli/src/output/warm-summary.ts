import type { PrebuiltDeltas, RetainStep, SiteDictionaryResult, WarmUpStep } from '@bellows/background';
import { parseVariantKey } from '@bellows/cache';
import { formatSize, type Coding, type Config } from '@bellows/config';
import { isStored, RESULTS, type JobResult } from '@bellows/queue';
import { printable } from '@bellows/telemetry';
import { counted } from './counted.ts';
import { describeSiteDictionary } from './site-dictionary.ts';
import { formatTable } from './table.ts';

interface Savings {
  files: number;
  sourceBytes: number;
  /** What a client downloads: the variant, or the source where compression gains nothing. */
  bytes: number;
}

/** The result of `bellows warm`. Its fields are what `--json` prints. */
export class WarmSummary {
  ok = true;
  files = 0;
  skipped = 0;
  variants = { total: 0, built: 0, adopted: 0, present: 0, missing: 0 };
  /** What the disk tier holds afterwards. `bellows cache stats` shows their sum. */
  entries = { own: 0, otherVariants: 0, others: 0 };
  codings: Partial<Record<Coding, Savings>> = {};
  /** Against earlier versions. `versions` are the files that were stored for the next deploy's deltas. */
  deltas = { count: 0, bytes: 0, versions: 0, withoutEarlier: 0 };
  siteDictionaries: {
    site: string;
    status: string;
    hash: string | undefined;
    deltas: number;
    bytes: number;
  }[] = [];
  retained = { files: 0, bytes: 0 };
  /** What was built besides variants, and what could not be, in words. */
  notes: string[] = [];
  failures: { path: string; coding?: Coding; error: string }[] = [];
  seconds = 0;
  readonly #keys = new Set<string>();

  add({ path, file, coding, key, result }: WarmUpStep): void {
    if (!isStored(result)) return this.fail(path, result.cause ?? RESULTS[result.status], coding);
    this.variants[result.status as 'built' | 'adopted' | 'present']++;
    this.variants.missing--;
    this.#keys.add(key);
    const savings = (this.codings[coding] ??= { files: 0, sourceBytes: 0, bytes: 0 });
    savings.files++;
    savings.sourceBytes += file.size;
    savings.bytes += result.size || file.size;
  }

  /** Says why the cache's count of entries differs from the count of variants, if it does. */
  async addEntries(keys: AsyncIterable<string>): Promise<void> {
    const { entries, variants } = this;
    for await (const key of keys)
      entries[this.#keys.has(key) ? 'own' : parseVariantKey(key) ? 'otherVariants' : 'others']++;
    const stored = variants.total - variants.missing;
    const total = entries.own + entries.otherVariants + entries.others;
    const [shared, absent] = [stored - this.#keys.size, this.#keys.size - entries.own];
    const reasons = [
      shared > 0 && `${shared} fewer, since files with identical content share theirs`,
      absent > 0 && `${absent} fewer that are only in Redis, or were evicted`,
      entries.otherVariants > 0 && `${entries.otherVariants} more for earlier content or other sites`,
      entries.others > 0 && `${entries.others} more for dictionaries, deltas, responses and records`,
    ].filter(Boolean);
    const counts = `${counted(total, 'entry', 'entries')} for these ${counted(stored, 'variant')}`;
    this.#note(reasons.length, `The disk cache has ${counts}: ${reasons.join('; ')}.`);
  }

  addVersions(all: readonly PrebuiltDeltas[], areEnabled: boolean): void {
    const stored = all.filter(({ isVersionStored }) => isVersionStored);
    for (const { url, isVersionStored } of all)
      if (!isVersionStored) this.fail(url, 'it could not be stored as a dictionary. Raise --cache-size');
    const { count, bytes } = this.#sumOf(all.flatMap(({ results }) => results));
    const withoutEarlier = stored.filter(({ results, lost }) => results.length + lost === 0).length;
    const lost = stored.filter((each) => each.lost > 0).length;
    this.deltas = { count, bytes, versions: stored.length, withoutEarlier };
    this.#note(count, `${counted(count, 'delta')} against earlier versions, ${formatSize(bytes)} in all.`);
    this.#note(stored.length, `${counted(stored.length, 'file')} stored for the deltas of the next deploy.`);
    this.#note(
      withoutEarlier,
      `No delta for ${counted(withoutEarlier, 'file')}: this cache has seen no earlier version.`,
    );
    this.#note(lost, `Fewer deltas for ${counted(lost, 'file')}: an earlier version has been evicted.`);
    if (all.length === 0 && areEnabled)
      this.notes.push('No deltas: no compressible file is immutable. Name such files with --immutable GLOB.');
  }

  addSiteDictionary({ site, update, deltas }: SiteDictionaryResult): void {
    if (!update) return;
    if (update.status === 'unwritable') return this.fail('the site dictionary', RESULTS.unwritable);
    const { count, bytes } = this.#sumOf(deltas);
    this.siteDictionaries.push({
      site: site.trim(),
      status: update.status,
      hash: update.current,
      deltas: count,
      bytes,
    });
    this.notes.push(describeSiteDictionary(site, update));
    this.#note(count, `${counted(count, 'delta')} of pages against it, ${formatSize(bytes)} in all.`);
  }

  addRetained(steps: readonly RetainStep[], { compression, redis }: Config): void {
    const named = (wanted: RetainStep['result']): RetainStep[] =>
      steps.filter(({ result }) => result === wanted);
    const stored = named('stored');
    this.retained = { files: stored.length, bytes: stored.reduce((sum, { size }) => sum + size, 0) };
    this.notes.push(
      `${counted(stored.length, 'immutable file')} retained, ${formatSize(this.retained.bytes)} in all.`,
    );
    const isOverEntry = ({ size }: RetainStep): boolean => size > redis.entry;
    for (const [skipped, why] of [
      [named('private'), 'private, and static.storePrivate is off'],
      [named('too-large'), `over compression.largeSize (${formatSize(compression.largeSize)})`],
      [named('unshared').filter(isOverEntry), `over redis.entry (${formatSize(redis.entry)})`],
    ] as const)
      this.#note(
        skipped.length,
        `Not retained: ${counted(skipped.length, 'file')}, such as ${skipped[0]?.name}: ${why}.`,
      );
    for (const { name } of [
      ...named('unwritable'),
      ...named('unshared').filter((step) => !isOverEntry(step)),
    ])
      this.fail(
        name,
        `it could not be retained. Check the free space, and ${redis.url ? 'redis.size' : '--cache-size'}`,
      );
  }

  fail(path: string, error: string, coding?: Coding): void {
    this.ok = false;
    this.failures.push({ path, coding, error });
  }

  #sumOf(deltas: readonly JobResult[]): { count: number; bytes: number } {
    for (const result of deltas)
      if (!isStored(result)) this.fail('a delta', result.cause ?? RESULTS[result.status]);
    const stored = deltas.filter(isStored);
    return { count: stored.length, bytes: stored.reduce((sum, { size = 0 }) => sum + size, 0) };
  }

  #note(count: number, text: string): void {
    if (count > 0) this.notes.push(text);
  }

  toString(): string {
    const { built, adopted, present } = this.variants;
    const rows = Object.entries(this.codings).map(([coding, { files, sourceBytes, bytes }]) => [
      coding,
      files,
      formatSize(sourceBytes),
      formatSize(bytes),
      `${(100 * (1 - bytes / sourceBytes)).toFixed(1)}%`,
    ]);
    const table =
      rows.length > 0
        ? `${formatTable([['coding', 'files', 'source', 'compressed', 'saved'], ...rows])}\n\n`
        : '';
    return (
      `${table}${counted(this.files, 'file')} in ${this.seconds} s: ${counted(built, 'variant')} built, ${adopted} adopted, ` +
      `${present} already stored. ${counted(this.skipped, 'file')} skipped by type, size or rule.` +
      this.notes.map((note) => `\n${printable(note)}`).join('')
    );
  }
}
