const REDRAW_INTERVAL = 100;
const CLEAR_LINE = '\r\x1b[K';

/** A progress bar that is drawn only on a TTY. */
export class ProgressBar {
  readonly #stream: NodeJS.WriteStream;
  #drawnAt = -Infinity;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  show(fraction: number, label: string): void {
    if (!this.#stream.isTTY || performance.now() - this.#drawnAt < REDRAW_INTERVAL) return;
    this.#drawnAt = performance.now();
    const columns = this.#stream.columns || 80;
    const width = Math.max(10, Math.min(40, columns - 40));
    const bar = '█'.repeat(Math.round(fraction * width)).padEnd(width, '░');
    this.#stream.write(CLEAR_LINE + `${bar} ${Math.floor(fraction * 100)}% ${label}`.slice(0, columns - 1));
  }

  clear(): void {
    if (this.#stream.isTTY) this.#stream.write(CLEAR_LINE);
  }
}
