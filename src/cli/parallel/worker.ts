/**
 * A thread of `decode --jobs`. It turns pieces of a file into lines, and leaves anything amiss to the main thread.
 * @module
 */

import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { FileSupply } from "../../node/file/regular-file.ts";
import type { Consumer } from "../../records/consumer.ts";
import { consume } from "../../records/consumer.ts";
import type { Contents } from "../../records/named-formats.ts";
import { openCursor } from "../../records/named-formats.ts";
import { ThriftError } from "../../wire/errors.ts";
import { loadContents } from "../input/contents.ts";
import type { LineBatch } from "../input/lines.ts";
import { lineConsumer } from "../input/lines.ts";
import type { PieceOutcome, Setup, Task } from "./worker-pool.ts";

/** Defaults and long names can make a piece's JSON thousands of times its size. */
const MAX_TEXT_BYTES = 2 ** 25;
/** Room for most pieces. What is never written takes no memory. */
const MIN_TEXT_BYTES = 2 ** 22;

const { file, flags } = workerData as Setup;

async function serve(port: MessagePort): Promise<void> {
  const contents = await loadContents(flags);
  let consumer = lineConsumer(contents, flags);
  for await (const [task] of on(port, "message")) {
    const outcome = await decodePiece(contents, consumer, task);
    if (typeof outcome === "string") consumer = lineConsumer(contents, flags); // The old one may be inside a record.
    port.postMessage(outcome);
  }
}

async function decodePiece(contents: Contents, consumer: Consumer<LineBatch>, task: Task): Promise<PieceOutcome> {
  let text = Buffer.from(task.buffer ?? new SharedArrayBuffer(0));
  let length = 0;
  let lines = 0;
  try {
    const cursor = openCursor(contents, new FileSupply(file, task.start, task.end), flags);
    for await (const batch of consume(cursor, consumer)) {
      if ("text" in batch) {
        const chunk = batch.text;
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
    return { text: new Uint8Array(text.buffer, 0, length), lines, records: cursor.record };
  } catch (error) {
    if (error instanceof ThriftError) return "damaged";
    throw error;
  }
}

/** Into shared memory, `set` may copy a byte at a time. Node's `fill` does not. */
function copyInto(target: Buffer, start: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, start, start + bytes.length);
}

serve(parentPort as MessagePort);
