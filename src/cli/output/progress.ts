/**
 * A line on the terminal that shows how far long work has come.
 * @module
 */

const DELAY_MS = 500;
const INTERVAL_MS = 200;
const BAR_WIDTH = 20;
const eraseLine = "\r\x1b[K";

export interface Terminal {
  readonly columns?: number | undefined;
  write(text: string): unknown;
}

/** Draws the progress of work that adds to `bytes` and `records`. Work that ends quickly shows nothing. */
export class Progress {
  /** How many bytes of the input have been read. */
  bytes = 0;
  records = 0;
  readonly #total: number | undefined;
  readonly #terminal: Terminal | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isShown = false;

  /** @param total The input's length in bytes, if it is known. */
  constructor(total: number | undefined, terminal: Terminal | undefined) {
    this.#total = total;
    this.#terminal = terminal;
    if (terminal === undefined) return;
    const start = performance.now();
    this.#timer = setInterval(() => this.#draw(performance.now() - start), INTERVAL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.erase();
  }

  /** Removes the line from the terminal, so that a message can follow. */
  erase(): void {
    if (this.#isShown) this.#terminal?.write(eraseLine);
    this.#isShown = false;
  }

  #draw(elapsedMs: number): void {
    if (elapsedMs < DELAY_MS) return;
    const rate = this.bytes / (elapsedMs / 1000);
    const parts = [formatBytes(this.bytes), `${formatBytes(rate)}/s`];
    if (this.records > 0) parts.unshift(`${this.records.toLocaleString("en-US")} records`);
    if (this.#total) {
      const done = Math.min(1, this.bytes / this.#total);
      const bar = "#".repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
      parts.unshift(`${String(Math.floor(done * 100)).padStart(3)}% [${bar}]`);
      if (rate > 0) parts.push(`${formatTime(((1 - done) * this.#total) / rate)} left`);
    }
    // A line that wrapped could not be erased.
    const width = (this.#terminal?.columns || 80) - 1;
    while (parts.length > 1 && parts.join("  ").length > width) parts.pop();
    this.#terminal?.write(eraseLine + parts.join("  ").slice(0, width));
    this.#isShown = true;
  }
}

function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

function formatTime(seconds: number): string {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
