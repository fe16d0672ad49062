import { FRAME_HEADER_BYTES } from "../framing/frame-length.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import type { Plan } from "../schema/plan.ts";
import { copyBytes } from "../wire/byte-input.ts";
import type { ProtocolError } from "../wire/errors.ts";
import { Fault } from "../wire/fault.ts";
import type { RecordCursor } from "./cursor.ts";

/** A record with its place in the stream, after any decompression. */
export interface RecordEntry<Value> {
  readonly value: Value;
  /** From 0. Damaged records that were skipped count too. */
  readonly record: number;
  readonly offset: number;
  /** The record as it was read, with the length before it if it is framed. Joined, they are a valid stream. */
  readonly bytes: Uint8Array<ArrayBuffer>;
}

export type DamageReport = ((error: ProtocolError) => unknown) | undefined;

/** These bound the memory of a batch of records so small that a chunk holds thousands, whose defaults may be large. */
export const MAX_BATCH_LENGTH = 4096;
export const MAX_BATCH_ITEMS = 1_000_000;

/**
 * Each batch is one record that may have to be waited for, and then all that are whole at hand. Those stop quietly
 * before anything wrong, so an error always comes after the records before it.
 */
export async function* decodeBatches(
  cursor: RecordCursor,
  plan: Plan,
  onDamage: DamageReport,
  asEntries: boolean,
): AsyncGenerator<unknown[], void> {
  const { values, input } = cursor;
  const state = values.decoder.save();
  /** More than most records take. So much of a chunk is copied to finish a cut record, and the rest is read in place. */
  let ampleBytes = CHUNK_BYTES;
  for (;;) {
    const batch: unknown[] = [];
    const batchStart = input.offset;
    try {
      const wasCut = input.position < input.filled;
      if (!cursor.beginAtHand() && !(await cursor.begin())) return;
      const { record, start } = cursor;
      const body = input.offset;
      const value =
        (wasCut ? undefined : values.readAtHand(plan, 0)) ?? (await values.readOnArrival(plan, 0, ampleBytes));
      if (!cursor.endAtHand()) await cursor.end(body);
      batch.push(asEntries ? entryOf(cursor, value, record, start) : value);
    } catch (error) {
      await cursor.skipDamaged(error, state, onDamage);
      continue;
    }
    input.inPlace(() => takeAtHand(cursor, plan, batch, asEntries, ampleBytes));
    ampleBytes = Math.min(Math.ceil((2 * (input.offset - batchStart)) / batch.length) + 1024, CHUNK_BYTES);
    yield batch;
  }
}

function takeAtHand(cursor: RecordCursor, plan: Plan, batch: unknown[], asEntries: boolean, margin: number): void {
  const itemsEnd = cursor.values.itemsBuilt + MAX_BATCH_ITEMS;
  if (!cursor.framed && !asEntries) {
    const { length } = batch;
    cursor.values.readRun(plan, batch, MAX_BATCH_LENGTH, MAX_BATCH_ITEMS, margin);
    cursor.record += batch.length - length;
    cursor.start = cursor.input.offset;
  }
  try {
    while (batch.length < MAX_BATCH_LENGTH && cursor.values.itemsBuilt < itemsEnd && cursor.beginAtHand()) {
      const { record, start } = cursor;
      const value = cursor.values.readAtHand(plan, 0);
      if (value === undefined || !cursor.endAtHand()) break;
      batch.push(asEntries ? entryOf(cursor, value, record, start) : value);
    }
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
  }
  cursor.retreat();
}

function entryOf(
  { input, framed }: RecordCursor,
  value: unknown,
  record: number,
  offset: number,
): RecordEntry<unknown> {
  const start = offset - input.base;
  if (!framed) return { value, record, offset, bytes: copyBytes(input.bytes, start, input.position) };
  // The length is written anew, since its own bytes may have been dropped while the rest was waited for.
  const bytes = new Uint8Array(input.position - start);
  new DataView(bytes.buffer).setInt32(0, bytes.length - FRAME_HEADER_BYTES);
  bytes.set(input.bytes.subarray(start + FRAME_HEADER_BYTES, input.position), FRAME_HEADER_BYTES);
  return { value, record, offset, bytes };
}
