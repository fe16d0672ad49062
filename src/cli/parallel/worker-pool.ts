import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { Input } from "../../node/file/input.ts";
import type { DecodeFlags } from "../commands/decoding.ts";
import { DataError } from "../failure.ts";
import type { RecordStream } from "../input/parts.ts";
import type { FindingList } from "../output/findings.ts";

/** Whole files, or a piece of one stream with the flags that were found for it and a table's advice. */
export type Task =
  | { readonly inputs: readonly Input[] }
  | ({ readonly bytes: Uint8Array; readonly advice: unknown } & Pick<RecordStream, "flags" | "input">);

export interface TaskMessage {
  readonly task: Task;
  /** A buffer to print into. */
  readonly spare: SharedArrayBuffer | undefined;
}

interface Printed {
  readonly text: Uint8Array<SharedArrayBuffer>;
  /** For Arrow and Parquet, what to write in place of the text, which then only holds bytes of theirs. */
  readonly parts: readonly unknown[] | undefined;
  readonly lines: number;
  readonly records: number;
  readonly findings: FindingList;
}

export type TaskOutcome = Printed | "damaged" | "too-long";

interface Thread {
  readonly worker: Worker;
  /** A worker answers in the order in which it was asked. */
  readonly waiting: { resolve(outcome: TaskOutcome): void; reject(error: unknown): void }[];
  failure?: unknown;
}

/** Workers that decode tasks. Each is started when the others are all busy. */
export class WorkerPool {
  readonly size: number;
  readonly #flags: DecodeFlags;
  readonly #threads: Thread[] = [];
  readonly #buffers: SharedArrayBuffer[] = [];

  constructor(size: number, flags: DecodeFlags) {
    this.size = size;
    this.#flags = flags;
  }

  run(task: Task): Promise<TaskOutcome> {
    const thread = this.#leastBusy();
    const outcome = new Promise<TaskOutcome>((resolve, reject) => {
      if (thread.failure) return reject(thread.failure);
      thread.waiting.push({ resolve, reject });
      thread.worker.postMessage({ task, spare: this.#buffers.pop() } satisfies TaskMessage);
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
    const thread: Thread = { worker: new Worker(script, { workerData: this.#flags }), waiting: [] };
    const fail = (reason: unknown): void => {
      const [line] = String(reason instanceof Error ? reason.message : reason).split("\n");
      thread.failure ??= new DataError(`A worker thread of --jobs died: ${line}`);
      for (const { reject } of thread.waiting.splice(0)) reject(thread.failure);
    };
    thread.worker
      .on("message", (outcome: TaskOutcome) => thread.waiting.shift()?.resolve(outcome))
      .on("error", fail)
      .on("exit", (code) => fail(`it ended with code ${code}`));
    this.#threads.push(thread);
    return thread;
  }
}
