import type { WarmUpStep } from '@bellows/background';
import { formatSize, type Coding } from '@bellows/config';
import { isStored, RESULTS, type JobResult } from '@bellows/queue';
import { counted } from './counted.ts';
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
  codings: Partial<Record<Coding, Savings>> = {};
  deltas = { count: 0, bytes: 0 };
  failures: { path: string; coding?: Coding; error: string }[] = [];
  seconds = 0;

  add({ path, file, coding, result }: WarmUpStep): void {
    if (!isStored(result)) return this.fail(path, result.cause ?? RESULTS[result.status], coding);
    this.variants[result.status as 'built' | 'adopted' | 'present']++;
    this.variants.missing--;
    const savings = (this.codings[coding] ??= { files: 0, sourceBytes: 0, bytes: 0 });
    savings.files++;
    savings.sourceBytes += file.size;
    savings.bytes += result.size || file.size;
  }

  addDelta(result: JobResult): void {
    if (!isStored(result)) return this.fail('a delta', result.cause ?? RESULTS[result.status]);
    this.deltas.count++;
    this.deltas.bytes += result.size ?? 0;
  }

  fail(path: string, error: string, coding?: Coding): void {
    this.ok = false;
    this.failures.push({ path, coding, error });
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
      (this.deltas.count > 0
        ? `\n${counted(this.deltas.count, 'delta')} against earlier versions, ${formatSize(this.deltas.bytes)} in all.`
        : '')
    );
  }
}
