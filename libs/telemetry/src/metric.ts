// Each process counts in plain numbers and reports its increments; the primary keeps the totals.

export type Sample = [name: string, labels: string[], value: number];

interface Series {
  value: number;
  children?: Map<string, Series> | undefined;
}

export class Metric {
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  /** Label values that are exported from the start, so that a query finds 0 and not nothing. */
  readonly known: readonly string[];
  /** Combines a gauge's values from several processes into the node's value. */
  merge = (a: number, b: number): number => a + b;
  readonly #root: Series = { value: 0 };

  constructor(
    type: Metric['type'],
    name: string,
    help: string,
    labelNames: string[] = [],
    known: string[] = [],
  ) {
    this.type = type;
    this.name = `bellows_${name}`;
    this.help = help;
    this.labelNames = labelNames;
    this.known = known;
  }

  mergedBy(merge: Metric['merge']): this {
    this.merge = merge;
    return this;
  }

  /** The series for these label values. Add to a counter's `value`; set a gauge's. */
  of(...labels: string[]): { value: number } {
    let series = this.#root;
    for (const label of labels) {
      const children = (series.children ??= new Map<string, Series>());
      let child = children.get(label);
      if (!child) children.set(label, (child = { value: 0 }));
      series = child;
    }
    return series;
  }

  /** Removes every series of a gauge that has labels. */
  clear(): void {
    this.#root.children = undefined;
  }

  /** A counter's increase since the last call, or a gauge's value. */
  *take(series = this.#root, labels: string[] = []): Generator<Sample> {
    for (const [label, child] of series.children ?? []) yield* this.take(child, [...labels, label]);
    const isSet = this.type === 'gauge' ? labels.length === this.labelNames.length : series.value !== 0;
    if (isSet) yield [this.name, labels, series.value];
    if (this.type !== 'gauge') series.value = 0;
  }
}

/** In seconds. */
export const BUCKETS = [
  0.0005,
  0.001,
  0.0025,
  0.005,
  0.01,
  0.025,
  0.05,
  0.1,
  0.25,
  0.5,
  1,
  2.5,
  10,
  60,
  Infinity,
];

/** Its samples have one more label than it declares: a bucket's bound, or `sum`. */
export class Histogram extends Metric {
  readonly #timers = new Map<string, (ms: number) => void>();

  constructor(name: string, help: string, labelNames: string[], known: string[]) {
    super('histogram', name, help, labelNames, known);
  }

  /** Returns the function that records one duration, in milliseconds. */
  timer(...labels: string[]): (ms: number) => void {
    const id = labels.join();
    let timer = this.#timers.get(id);
    if (!timer) this.#timers.set(id, (timer = this.#createTimer(labels)));
    return timer;
  }

  #createTimer(labels: string[]): (ms: number) => void {
    const counts = BUCKETS.map((bound) => this.of(...labels, String(bound)));
    const sum = this.of(...labels, 'sum');
    return (ms) => {
      const seconds = ms / 1000;
      let bucket = 0;
      while (seconds > (BUCKETS[bucket] as number)) bucket++;
      (counts[bucket] as { value: number }).value++;
      sum.value += seconds;
    };
  }
}
