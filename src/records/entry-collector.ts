import { putFrame } from "../framing/format.ts";
import { copyBytes } from "../wire/byte-input.ts";
import { withScratch } from "../wire/byte-output.ts";
import type { RecordCursor } from "./cursor.ts";
import { ValueCollector } from "./value-collector.ts";

/** A record with its place in the stream, after any decompression. */
export interface RecordEntry<Value> {
  readonly value: Value;
  /** The record's number, from 0. Damaged records that were skipped count too. */
  readonly record: number;
  readonly offset: number;
  /**
   * The record as it was read, with its length before it if that is all that its frame has. Joined, these are a valid
   * stream.
   */
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/** Gives each record as a `RecordEntry`. */
export class EntryCollector extends ValueCollector {
  /** A run would not stop to note each record's place. */
  override readRun(): number {
    return 0;
  }

  override keep(cursor: RecordCursor): void {
    const { record, start: offset, options } = cursor;
    this.wrapLast((value) => ({ value, record, offset, bytes: bytesOf(cursor), ...options.input }));
    super.keep(cursor);
  }
}

function bytesOf({ valueDecoder: { input }, recordStart, options }: RecordCursor): Uint8Array<ArrayBuffer> {
  const start = recordStart - input.base;
  const framer = options.framing.isLengthOnly ? options.framing.createFramer?.(options.settings) : undefined;
  if (!framer) return copyBytes(input.bytes, start, input.position);
  // The length is written anew, since its own bytes may have been dropped while the rest was waited for.
  return withScratch((output) => {
    putFrame(framer, output, input.bytes.subarray(start, input.position));
    return output.take();
  });
}
