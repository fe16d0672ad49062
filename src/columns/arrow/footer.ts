/**
 * The footer of an Arrow file, which repeats the schema and lists the batches.
 * @module
 */

import { METADATA_V5, PREFIX_BYTES, point, setInt64, writeTable } from "./flat-buffer.ts";

/** Where a batch is in the file. */
export interface Block {
  readonly offset: number;
  readonly headerLength: number;
  readonly bodyLength: number;
}

const BLOCK_BYTES = 24;

// Where the parts lie: the table `Footer` of Arrow's File.fbs, and two vectors. The blocks, which follow their count, must
// lie at a multiple of eight.
const [SCHEMA, DICTIONARIES, BATCHES, VERSION] = [20, 24, 28, 32];
const FOOTER = { vtable: 4, start: 16, end: 36, fields: [VERSION, SCHEMA, DICTIONARIES, BATCHES] };
const [DICTIONARY_COUNT, BLOCK_COUNT, BLOCKS] = [36, 44, 48];

export function encodeFooter(schemaMessage: Uint8Array, blocks: readonly Block[]): Uint8Array {
  // A FlatBuffer's offsets are relative, so the whole message can be copied in, and its schema pointed at.
  const message = schemaMessage.subarray(PREFIX_BYTES);
  const messageAt = BLOCKS + BLOCK_BYTES * blocks.length;
  const footer = new Uint8Array(messageAt + message.length);
  const view = new DataView(footer.buffer);
  footer.set(message, messageAt);

  point(view, 0, FOOTER.start);
  writeTable(view, FOOTER);
  view.setInt16(VERSION, METADATA_V5, true);
  point(view, SCHEMA, findSchema(view, messageAt));
  point(view, DICTIONARIES, DICTIONARY_COUNT);
  point(view, BATCHES, BLOCK_COUNT);

  view.setUint32(BLOCK_COUNT, blocks.length, true);
  for (const [index, block] of blocks.entries()) {
    const at = BLOCKS + BLOCK_BYTES * index;
    setInt64(view, at, block.offset);
    view.setInt32(at + 8, block.headerLength, true);
    setInt64(view, at + 16, block.bodyLength);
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
