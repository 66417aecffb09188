const REDRAW_MS = 100;
const BAR_WIDTH = 24;

/** One line on stderr that rewrites itself, if that is a terminal. */
export class ProgressBar {
  readonly #enabled = process.stderr.isTTY && process.env.TERM !== 'dumb';
  #drawnAt = 0;

  update(done: number, total: number | undefined, label: string): void {
    if (!this.#enabled || Date.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = Date.now();
    const share = Math.min(1, done / (total ?? 0));
    const bar = total
      ? `[${'#'.repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, '-')}] ${Math.floor(share * 100)}%`
      : `${(done / 2 ** 20).toFixed(1)} MB`;
    process.stderr.write(`\r${`${bar} ${label}`.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  /** Call it before anything else is written. */
  clear(): void {
    if (this.#drawnAt > 0) process.stderr.write('\r\x1b[K');
    this.#drawnAt = 0;
  }
}
