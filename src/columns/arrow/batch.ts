/**
 * A batch of rows as a message of Arrow's IPC format: a header that lists the columns and their buffers, and then those
 * buffers, each padded to a multiple of eight bytes.
 * @module
 */

import { packBits } from "../bits.ts";
import { bytesOf, Column, type ColumnData, offsetAt } from "../column.ts";
import { spellEnum } from "../enum-names.ts";
import { joinPieces, MIN_LONE_BYTES } from "../pieces.ts";
import type { ColumnField, RowBatch } from "../table.ts";
import { METADATA_V5, PREFIX_BYTES, point, setInt64, writeTable } from "./flat-buffer.ts";

const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);

const widths = { i8: 1, i16: 2, i32: 4, float: 4, i64: 8, double: 8, uuid: 16 };

const paddings = /* @__PURE__ */ Array.from({ length: 8 }, (_, length) => new Uint8Array(length));

/** The columns of a batch, depth first. */
class Body {
  /** The length and the number of nulls of each column. */
  readonly nodes: number[] = [];
  readonly buffers: Uint8Array[] = [];
  /** The large buffers of text and numbers, which their columns have given away so that they need no copying. */
  readonly released = new Set<Uint8Array>();

  addAll(fields: readonly ColumnField[], columns: readonly ColumnData[], length: number): void {
    for (let index = 0; index < fields.length; index++) {
      const field = fields[index] as ColumnField;
      const column = columns[index] as ColumnData;
      this.#addNode(length, field.nullable ? column.valid : undefined);
      this.#addValues(field, field.enum ? spellEnum(field.enum, column, length, field.nullable) : column, length);
    }
  }

  #addNode(length: number, valid: Uint8Array | undefined): void {
    const present = valid && packBits(valid.subarray(0, length));
    const hasNulls = present !== undefined && present.ones < length;
    this.nodes.push(length, hasNulls ? length - present.ones : 0);
    this.buffers.push(hasNulls ? present.bits : NO_BYTES);
  }

  #addValues({ kind, children }: ColumnField, column: ColumnData, length: number): void {
    const { buffers } = this;
    switch (kind) {
      case "struct":
        this.addAll(children, column.children, length);
        break;
      case "list":
      case "map":
        buffers.push(bytesOf(column.slots, 0, 4 * length + 4));
        // A map is a list of structs, each of a key and a value.
        if (kind === "map") this.#addNode(offsetAt(column, length), undefined);
        this.addAll(children, column.children, offsetAt(column, length));
        if (kind === "list" && (children[0] as ColumnField).kind in widths) {
          this.#releaseLast(column.children[0], (elements) => elements.releaseElements(offsetAt(column, length)));
        }
        break;
      case "string":
      case "binary":
        buffers.push(bytesOf(column.slots, 0, 4 * length + 4), bytesOf(column.text, 0, offsetAt(column, length)));
        this.#releaseLast(column, (texts) => texts.releaseText(offsetAt(column, length)));
        break;
      case "bool":
        buffers.push(packBits(bytesOf(column.slots, 0, length)).bits);
        break;
      case "presence":
        buffers.push(packBits(new Uint8Array(length).fill(1)).bits);
        break;
      default:
        buffers.push(bytesOf(column.slots, 0, widths[kind] * length));
    }
  }

  #releaseLast(column: ColumnData | undefined, release: (column: Column) => void): void {
    const buffer = this.buffers.at(-1) as Uint8Array;
    if (buffer.length < MIN_LONE_BYTES || !(column instanceof Column)) return;
    release(column);
    this.released.add(buffer);
  }
}

// Where the parts of the header lie: the tables `Message` and `RecordBatch` of Arrow's Message.fbs, and two vectors. A
// vector's elements, which follow its count, must lie at a multiple of eight.
const [HEADER, BODY_LENGTH, VERSION, HEADER_TYPE] = [28, 32, 40, 42];
const MESSAGE = { vtable: 12, start: 24, end: 44, fields: [VERSION, HEADER_TYPE, HEADER, BODY_LENGTH] };
const [NODES, ROWS, BUFFERS] = [60, 64, 72];
const BATCH = { vtable: 44, start: 56, end: 76, fields: [ROWS, NODES, BUFFERS] };
const NODE_COUNT = 76;

const RECORD_BATCH_TYPE = 3;

/** Gives the message in pieces, the first of which has the whole header. The columns will not write to any of them. */
export function batchMessage(fields: readonly ColumnField[], { rows, columns }: RowBatch): Uint8Array[] {
  const body = new Body();
  body.addAll(fields, columns, rows);
  const { nodes, buffers, released } = body;
  const bufferCountAt = NODE_COUNT + 8 * nodes.length + 8;
  const header = new Uint8Array(bufferCountAt + 4 + 16 * buffers.length);
  const view = new DataView(header.buffer);
  const pieces: Uint8Array[] = [header];
  let bodyLength = 0;
  for (let index = 0; index < buffers.length; index++) {
    const buffer = buffers[index] as Uint8Array;
    const padding = paddings[-buffer.length & 7] as Uint8Array;
    setInt64(view, bufferCountAt + 4 + 16 * index, bodyLength);
    setInt64(view, bufferCountAt + 12 + 16 * index, buffer.length);
    if (buffer.length > 0) pieces.push(buffer, padding);
    bodyLength += buffer.length + padding.length;
  }

  view.setInt32(0, -1, true);
  view.setInt32(4, header.length - PREFIX_BYTES, true);
  point(view, PREFIX_BYTES, MESSAGE.start);
  writeTable(view, MESSAGE);
  view.setInt16(VERSION, METADATA_V5, true);
  view.setUint8(HEADER_TYPE, RECORD_BATCH_TYPE);
  setInt64(view, BODY_LENGTH, bodyLength);
  point(view, HEADER, BATCH.start);
  writeTable(view, BATCH);
  setInt64(view, ROWS, rows);
  point(view, NODES, NODE_COUNT);
  point(view, BUFFERS, bufferCountAt);

  view.setUint32(NODE_COUNT, nodes.length / 2, true);
  for (let index = 0; index < nodes.length; index++) setInt64(view, NODE_COUNT + 4 + 8 * index, nodes[index] as number);
  view.setUint32(bufferCountAt, buffers.length, true);
  return joinPieces(pieces, (piece) => released.has(piece));
}

/** The length of a message's prefix and metadata, after which its body begins. */
export function headerLength(message: Uint8Array): number {
  return PREFIX_BYTES + new DataView(message.buffer, message.byteOffset).getInt32(4, true);
}
