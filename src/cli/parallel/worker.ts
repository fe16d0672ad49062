/**
 * A thread of `decode --jobs`. It turns pieces of a file into lines, and leaves anything amiss to the main thread.
 * @module
 */

import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { NdjsonPrinter } from "../../ndjson/printer.ts";
import { type Contents, createPrinter, readLines } from "../../ndjson/read-lines.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { loadContents } from "../input/contents.ts";
import { readRegularFile } from "../input/regular-file.ts";
import type { Outcome, Setup, Task } from "./worker-pool.ts";

/** Defaults and long names can make a piece's JSON thousands of times its size. */
const MAX_TEXT_BYTES = 2 ** 25;
/** Room for most pieces. What is never written takes no memory. */
const MIN_TEXT_BYTES = 2 ** 22;

const { path, flags } = workerData as Setup;

async function serve(port: MessagePort): Promise<void> {
  const contents = await loadContents(flags);
  let printer: NdjsonPrinter | undefined;
  for await (const [task] of on(port, "message")) {
    if (!flags.count) printer ??= await createPrinter(contents, flags);
    const outcome = await decodePiece(contents, printer, task);
    if (typeof outcome === "string") printer = undefined; // It may hold drafts.
    port.postMessage(outcome);
  }
}

async function decodePiece(contents: Contents, printer: NdjsonPrinter | undefined, task: Task): Promise<Outcome> {
  let text = Buffer.from(task.buffer ?? new SharedArrayBuffer(0));
  let length = 0;
  let lines = 0;
  try {
    const batches = await readLines(contents, readRegularFile(path, task.start, task.end), flags, { printer });
    for await (const batch of batches) {
      for (const chunk of printer?.print(batch) ?? []) {
        const end = length + chunk.length;
        if (end > MAX_TEXT_BYTES) return "too-long";
        if (end > text.length) {
          const larger = Buffer.from(new SharedArrayBuffer(Math.max(2 * end, MIN_TEXT_BYTES)));
          copyInto(larger, 0, text.subarray(0, length));
          text = larger;
        }
        copyInto(text, length, chunk);
        length = end;
      }
      lines += batch.length;
    }
    return { text: new Uint8Array(text.buffer, 0, length), lines, records: batches.cursor.record };
  } catch (error) {
    if (error instanceof ProtocolError) return "damaged";
    throw error;
  }
}

/** Into shared memory, `set` may copy a byte at a time. Node's `fill` does not. */
function copyInto(target: Buffer, start: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, start, start + bytes.length);
}

serve(parentPort as MessagePort);
