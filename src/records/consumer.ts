/**
 * The one loop over the records of a stream, and what it asks of whoever consumes them.
 * @module
 */

import type { Supply } from "../io/source.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { within } from "../wire/fault.ts";
import type { RecordCursor } from "./cursor.ts";

/** Makes something of each record, and gives it in batches. It knows nothing of framing, compression or positions. */
export interface Consumer<Batch> {
  /** Reads the record's value as far as the bytes at hand go, and says whether it has ended. It may throw a `Fault`. */
  begin(cursor: RecordCursor): boolean;
  /** Waits for more bytes if it lacks them, and carries on. It is called, with a `take` before, until it gives `true`. */
  resume(cursor: RecordCursor): Promise<boolean>;
  /** The record has proved whole, so what was made of it is final. */
  keep(cursor: RecordCursor): void;
  /** The record is damaged, so what was made of it and not kept is dropped. Gives the path to where reading stopped. */
  discard(): string | undefined;
  /** Reads and keeps plain records at hand with less work for each, and says how many. It stops before anything odd. */
  readRun?(cursor: RecordCursor): number;
  /** Whether a batch should leave before more is read. */
  readonly isFull: boolean;
  /** What has been kept, if anything is to leave now. It is called before each wait, and before an error is raised. */
  take(): Batch | undefined;
}

/** What is to be done next with the current record. */
type Step = "begin" | "resume" | "end";

/**
 * Each batch is one record that may have had to be waited for, and then all that were at hand. An error comes after
 * the batches of all the records before it.
 */
export async function* consume<Batch>(cursor: RecordCursor, consumer: Consumer<Batch>): AsyncGenerator<Batch, void> {
  for (let step: Step = "begin"; ; ) {
    let failure: { readonly error: unknown } | undefined;
    try {
      if (step === "begin") {
        if (!(await cursor.begin())) return;
        step = consumer.begin(cursor) ? "end" : "resume";
      } else if (step === "resume" && (await consumer.resume(cursor))) {
        step = "end";
      }
      if (step === "end") {
        if (!cursor.endAtHand()) await cursor.end();
        consumer.keep(cursor);
        cursor.advance();
        step = cursor.stream.inPlace(() => consumeAtHand(cursor, consumer));
      }
    } catch (error) {
      failure = { error: within(error, consumer.discard() ?? "") };
      step = "begin";
    }
    const batch = consumer.take();
    if (batch !== undefined) yield batch;
    if (failure) await cursor.skipDamaged(failure.error);
  }
}

/** Goes on until it would have to wait or the batch is full, since an `await` costs as much as a small record. */
function consumeAtHand(cursor: RecordCursor, consumer: Consumer<unknown>): Step {
  let hasRuns = cursor.isPlain && readRun(cursor, consumer);
  // One chunk of compressed frames can hold gigabytes, so the end of the chunk is not enough to end a batch.
  for (let payloadBytes = 0; payloadBytes < CHUNK_BYTES && !consumer.isFull && cursor.beginAtHand(); ) {
    payloadBytes += cursor.frame?.payload?.length ?? 0;
    if (!consumer.begin(cursor)) return "resume";
    if (!cursor.endAtHand()) return "end";
    consumer.keep(cursor);
    cursor.advance();
    if (hasRuns && !consumer.isFull) hasRuns = readRun(cursor, consumer);
  }
  return "begin";
}

/** Says whether the run had any records, in which case another is worth trying after the record that ended it. */
function readRun(cursor: RecordCursor, consumer: Consumer<unknown>): boolean {
  const count = consumer.readRun?.(cursor) ?? 0;
  cursor.advance(count);
  return count > 0;
}

/** Ties batches to the `bytes` that they come from, which are cancelled on a failure or when no more is wanted. */
export function supplyBatches<Batch>(
  batches: AsyncIterator<Batch, void>,
  bytes: Omit<Supply<unknown>, "next">,
  signal?: AbortSignal,
): Supply<Batch> {
  let finished = false;
  return {
    async next() {
      try {
        if (finished) return undefined;
        signal?.throwIfAborted();
        const { done, value } = await batches.next();
        return done || finished ? undefined : value;
      } catch (error) {
        if (finished) return undefined; // The caller left while this was pending.
        finished = true;
        await bytes.cancel(error);
        throw error;
      }
    },
    cancel(reason) {
      finished = true;
      return bytes.cancel(reason);
    },
    release: () => bytes.release(),
  };
}
