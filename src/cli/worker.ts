/**
 * A thread of `decode --jobs`. It turns pieces of a file into lines, and leaves anything amiss to the main thread.
 * @module
 */

import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { NdjsonPrinter } from "../records/ndjson-printer.ts";
import { type Contents, createPrinter, readLines } from "../records/read-lines.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { ProtocolError } from "../wire/errors.ts";
import { loadContents } from "./contents.ts";
import { readRegularFile } from "./regular-file.ts";
import type { Outcome, Setup, Task } from "./worker-pool.ts";

/** Defaults and long names can make a piece's JSON thousands of times its size. */
const MAX_TEXT_BYTES = 2 ** 25;

const { path, flags } = workerData as Setup;

async function serve(port: MessagePort): Promise<void> {
  const contents = await loadContents(flags);
  let printer: NdjsonPrinter | undefined;
  for await (const [task] of on(port, "message")) {
    if (!flags.count) printer ??= await createPrinter(contents, flags);
    const outcome = await decodePiece(contents, printer, task);
    if (typeof outcome === "string") printer = undefined; // It may hold drafts.
    port.postMessage(outcome, typeof outcome === "string" ? [] : [outcome.text.buffer]);
  }
}

async function decodePiece(contents: Contents, printer: NdjsonPrinter | undefined, task: Task): Promise<Outcome> {
  const text = new ByteOutput(0);
  if (task.buffer) text.bytes = new Uint8Array(task.buffer);
  let lines = 0;
  try {
    const batches = await readLines(contents, readRegularFile(path, task.start, task.end), flags, { printer });
    for await (const batch of batches) {
      for (const chunk of printer?.print(batch) ?? []) {
        if (text.position + chunk.length > MAX_TEXT_BYTES) return "too-long";
        text.writeBytes(chunk);
      }
      lines += batch.length;
    }
    return {
      text: text.bytes.subarray(0, text.position) as Uint8Array<ArrayBuffer>,
      lines,
      records: batches.cursor.record,
    };
  } catch (error) {
    if (error instanceof ProtocolError) return "damaged";
    throw error;
  }
}

serve(parentPort as MessagePort);
