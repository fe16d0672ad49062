/**
 * A thread of `decode --jobs`. It turns files and pieces into lines, and leaves anything amiss to the main thread.
 * @module
 */

import { on } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { openSource } from "../../io/source.ts";
import { type Consumer, consume } from "../../records/consumer.ts";
import { type Contents, openCursor } from "../../records/named-formats.ts";
import { ThriftError } from "../../wire/errors.ts";
import type { DecodeFlags } from "../commands/decoding.ts";
import { loadContents } from "../input/contents.ts";
import { type LineBatch, lineConsumer } from "../input/lines.ts";
import { partsFor, type RecordStream, recordStreamOf } from "../input/parts.ts";
import { Findings } from "../output/findings.ts";
import type { NewRows, TableParts } from "../output/table.ts";
import { tableKindOf } from "../output/table-flags.ts";
import type { Choice } from "../where/flags.ts";
import { loadChoice } from "../where/flags.ts";
import { SharedOutput, unshared } from "./shared-bytes.ts";
import { MAX_TEXT_BYTES } from "./task-size.ts";
import type { Task, TaskMessage, TaskOutcome } from "./worker-pool.ts";

const flags = workerData as DecodeFlags;

interface Output {
  readonly consumer: Consumer<LineBatch | NewRows>;
  /** Set for Arrow and Parquet. */
  readonly table?: TableParts;
}

async function openOutput(contents: Contents, choice: Choice): Promise<Output> {
  const kind = tableKindOf(flags);
  if (!kind) return { consumer: choice.apply(lineConsumer(contents, flags)) };
  const rows = new (await import("../output/table.ts")).PendingRows(kind, contents, flags);
  return { consumer: choice.apply(rows.consumer), table: await rows.encodeInParts() };
}

async function serve(port: MessagePort): Promise<void> {
  const contents = await loadContents(flags);
  // Only the main thread knows how many records have gone before.
  const choice = await loadChoice(contents.wholeType, { ...flags, skip: 0 });
  let output = await openOutput(contents, choice);
  /** The buffer of a task that failed. Dropping it would leave its memory taken until the next collection. */
  let unsent: SharedArrayBuffer | undefined;
  for await (const [message] of on(port, "message")) {
    const { task, spare } = message as TaskMessage;
    const text = new SharedOutput(unsent ?? spare, MAX_TEXT_BYTES);
    const outcome = await decodeTask(contents, output, task, text);
    unsent = typeof outcome === "string" ? text.written.buffer : undefined;
    if (unsent) output = await openOutput(contents, choice); // The old one may be inside a record.
    port.postMessage(outcome);
  }
}

async function decodeTask(
  contents: Contents,
  { consumer, table }: Output,
  task: Task,
  text: SharedOutput,
): Promise<TaskOutcome> {
  const findings = new Findings();
  let [lines, records] = [0, 0];
  table?.beginTask("advice" in task ? task.advice : undefined);
  try {
    for await (const stream of streamsOf(contents, task)) {
      const cursor = openCursor(contents, stream.bytes, stream.flags, { input: stream.input }, findings.onSkip);
      for await (const batch of consume(cursor, consumer)) {
        if ("text" in batch && text.length + batch.text.length > MAX_TEXT_BYTES) return "too-long";
        if ("text" in batch) text.write(batch.text);
        if (table && !table.accept(batch.length)) return "too-long";
        lines += batch.length;
      }
      records += cursor.record;
      findings.noteEnd(cursor);
    }
    const parts = table?.finishTask((bytes) => text.share(bytes));
    return { text: text.written, parts, lines, records, findings: findings.list() };
  } catch (error) {
    if (error instanceof ThriftError || (error as NodeJS.ErrnoException).syscall) return "damaged";
    throw error;
  }
}

async function* streamsOf(
  contents: Contents,
  task: Task,
): AsyncGenerator<Pick<RecordStream, "bytes" | "flags" | "input">> {
  if ("bytes" in task) return yield { ...task, bytes: openSource(unshared(task.bytes)) };
  for (const input of task.inputs) {
    for await (const part of partsFor(contents, input, flags)) {
      const stream = await recordStreamOf(contents, input, part, flags);
      stream.forgetStart();
      yield stream;
    }
  }
}

serve(parentPort as MessagePort);
