import { ProgressBar } from '../progress.ts';

const LINE_EVERY_MS = 10_000;

/** A bar on a terminal, and elsewhere a line now and then, so that a long job's log shows it is alive. */
export class StageProgress {
  readonly #bar = new ProgressBar(process.stderr);
  #saidAt = Date.now();

  /** `done` is from 0 to 1. */
  update(done: number, label: string): void {
    this.#bar.update(done, 1, label);
    if (process.stderr.isTTY || Date.now() - this.#saidAt < LINE_EVERY_MS) return;
    this.#saidAt = Date.now();
    process.stderr.write(`${Math.floor(done * 100)}% ${label}\n`);
  }

  clear(): void {
    this.#bar.clear();
  }
}
