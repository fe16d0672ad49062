/**
 * The footer of an Arrow file, which repeats the schema and lists the batches. It is the table `Footer` of Arrow's
 * File.fbs. flechette writes one only for a file that is all in memory, so this lays out the FlatBuffer itself.
 * @module
 */

import { PREFIX_BYTES } from "./messages.ts";

/** Where a batch is in the file. */
export interface Block {
  readonly offset: number;
  readonly headerLength: number;
  readonly bodyLength: number;
}

const METADATA_V5 = 4;
const BLOCK_BYTES = 24;

// The indexes of the footer's parts. The blocks, which follow their count, must lie at a multiple of eight.
const VTABLE = 4;
const TABLE = 16;
const SCHEMA_FIELD = 20;
const DICTIONARIES_FIELD = 24;
const BATCHES_FIELD = 28;
const VERSION_FIELD = 32;
const DICTIONARY_COUNT = 36;
const BATCH_COUNT = 44;
const BLOCKS = 48;

export function encodeFooter(schemaMessage: Uint8Array, blocks: readonly Block[]): Uint8Array {
  // A FlatBuffer's offsets are relative, so the whole message can be copied in, and its schema pointed at.
  const message = schemaMessage.subarray(PREFIX_BYTES);
  const messageAt = BLOCKS + BLOCK_BYTES * blocks.length;
  const footer = new Uint8Array(messageAt + message.length);
  const view = new DataView(footer.buffer);
  const point = (from: number, to: number): void => view.setUint32(from, to - from, true);
  footer.set(message, messageAt);

  const fields = [VERSION_FIELD, SCHEMA_FIELD, DICTIONARIES_FIELD, BATCHES_FIELD];
  const vtable = [TABLE - VTABLE, DICTIONARY_COUNT - TABLE, ...fields.map((at) => at - TABLE)];
  for (const [index, entry] of vtable.entries()) view.setUint16(VTABLE + 2 * index, entry, true);
  point(0, TABLE);
  view.setInt32(TABLE, TABLE - VTABLE, true);
  view.setInt16(VERSION_FIELD, METADATA_V5, true);
  point(SCHEMA_FIELD, findSchema(view, messageAt));
  point(DICTIONARIES_FIELD, DICTIONARY_COUNT);
  point(BATCHES_FIELD, BATCH_COUNT);

  view.setUint32(BATCH_COUNT, blocks.length, true);
  for (const [index, block] of blocks.entries()) {
    const at = BLOCKS + BLOCK_BYTES * index;
    view.setBigInt64(at, BigInt(block.offset), true);
    view.setInt32(at + 8, block.headerLength, true);
    view.setBigInt64(at + 16, BigInt(block.bodyLength), true);
  }
  return footer;
}

/** The index of the table in `header`, the third field of the `Message` at `messageAt`. */
function findSchema(view: DataView, messageAt: number): number {
  const table = messageAt + view.getUint32(messageAt, true);
  const vtable = table - view.getInt32(table, true);
  const field = table + view.getUint16(vtable + 4 + 2 * 2, true);
  return field + view.getUint32(field, true);
}
