import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { RegularFile } from "../../node/file/regular-file.ts";
import type { DecodeFlags } from "../commands/decoding.ts";
import { DataError } from "../failure.ts";

export interface Setup {
  readonly file: RegularFile;
  readonly flags: DecodeFlags;
}

export interface Task {
  readonly start: number;
  readonly end: number;
  /**
   * The buffer to print into. Buffers go back and forth, since fresh memory costs a page fault for every 4 KiB. They are shared
   * instead of transferred, because a thread that has transferred one checks every later access to any buffer.
   */
  readonly buffer: SharedArrayBuffer | undefined;
}

interface Printed {
  readonly text: Uint8Array<SharedArrayBuffer>;
  readonly lines: number;
  readonly records: number;
}

export type PieceOutcome = Printed | "damaged" | "too-long";

interface Thread {
  readonly worker: Worker;
  /** A worker answers in the order in which it was asked. */
  readonly waiting: { resolve(outcome: PieceOutcome): void; reject(error: unknown): void }[];
  failure?: unknown;
}

/** Workers that decode pieces of one file. Each is started when the others are all busy. */
export class WorkerPool {
  readonly size: number;
  readonly #setup: Setup;
  readonly #threads: Thread[] = [];
  readonly #buffers: SharedArrayBuffer[] = [];

  constructor(size: number, setup: Setup) {
    this.size = size;
    this.#setup = setup;
  }

  run({ start, end }: Omit<Task, "buffer">): Promise<PieceOutcome> {
    const thread = this.#leastBusy();
    const outcome = new Promise<PieceOutcome>((resolve, reject) => {
      if (thread.failure) return reject(thread.failure);
      const buffer = this.#buffers.pop();
      thread.waiting.push({ resolve, reject });
      thread.worker.postMessage({ start, end, buffer } satisfies Task);
    });
    outcome.catch(() => {}); // It is awaited in its turn, which may never come.
    return outcome;
  }

  recycle(text: Uint8Array<SharedArrayBuffer>): void {
    this.#buffers.push(text.buffer);
  }

  async stop(): Promise<void> {
    await Promise.all(this.#threads.splice(0).map(({ worker }) => worker.terminate()));
  }

  #leastBusy(): Thread {
    const [best] = this.#threads.toSorted((a, b) => a.waiting.length - b.waiting.length);
    return best && (best.waiting.length === 0 || this.#threads.length === this.size) ? best : this.#start();
  }

  #start(): Thread {
    const script = new URL(`worker${extname(import.meta.url)}`, import.meta.url);
    const thread: Thread = { worker: new Worker(script, { workerData: this.#setup }), waiting: [] };
    const fail = (reason: unknown): void => {
      const [line] = String(reason instanceof Error ? reason.message : reason).split("\n");
      thread.failure ??= new DataError(`${this.#setup.file.path}: A worker thread of --jobs died: ${line}`);
      for (const { reject } of thread.waiting.splice(0)) reject(thread.failure);
    };
    thread.worker
      .on("message", (outcome: PieceOutcome) => thread.waiting.shift()?.resolve(outcome))
      .on("error", fail)
      .on("exit", (code) => fail(`it ended with code ${code}`));
    this.#threads.push(thread);
    return thread;
  }
}
