const REDRAW_MS = 100;
const BAR_WIDTH = 24;

/** One line that rewrites itself, on a terminal only. */
export class ProgressBar {
  readonly #stream: NodeJS.WriteStream;
  #drawnAt = 0;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  update(done: number, total: number | undefined, label: string): void {
    if (!this.#stream.isTTY || process.env.TERM === 'dumb' || Date.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = Date.now();
    const share = Math.min(1, done / (total ?? 0));
    const bar = total
      ? `[${'#'.repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, '-')}] ${Math.floor(share * 100)}%`
      : `${(done / 2 ** 20).toFixed(1)} MB`;
    this.#stream.write(`\r${`${bar} ${label}`.slice(0, (this.#stream.columns || 80) - 1)}\x1b[K`);
  }

  /** Call it before anything else is written. */
  clear(): void {
    if (this.#drawnAt > 0) this.#stream.write('\r\x1b[K');
    this.#drawnAt = 0;
  }
}
