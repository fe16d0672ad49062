/**
 * The buffers that values are decoded into, laid out as in Arrow, except that a bit takes a byte.
 *
 * A column keeps no length. A struct's fields have the struct's slot number, and the offset at a slot says where its
 * bytes or elements begin. So writing a slot again replaces it, and that is how a record that failed is dropped.
 *
 * Compiled code stores nothing for most nulls. It relies on `reset` to have made the slots ahead of it null.
 * @module
 */

import type { FieldPlan, Plan } from "../schema/plan.ts";
import type { StructType } from "../schema/types.ts";
import { allocateUncleared } from "../wire/native.ts";
import { WireType } from "../wire/wire-type.ts";

/** Spare bytes after a column's text, so that it can be copied and hashed in whole words. */
export const SLACK = 16;

/** Arrow's offsets have 32 bits. */
const MAX_BUFFER_BYTES = 2 ** 31 - 1;

const widths: Partial<Record<Plan["kind"], number>> = {
  bool: 1,
  i8: 1,
  i16: 2,
  i32: 4,
  enum: 4,
  float: 4,
  i64: 8,
  double: 8,
  uuid: 16,
};

/** The bytes of each value, or 0 for a type whose values differ in size or lie in other columns. */
export const widthOf = (plan: Plan): number => widths[plan.kind] ?? 0;

export const isStructPlan = (plan: Plan): boolean => plan.wireType === WireType.Struct;

export const hasOffsets = (plan: Plan): boolean => widthOf(plan) === 0 && !isStructPlan(plan);

export const isNullable = (struct: Plan, field: FieldPlan): boolean =>
  (struct.type as StructType).fields[field.index]?.requiredness !== "required";

/** The plans of the columns inside a column: a struct's fields, a list's element, or a map's key and value. */
export function childPlans(plan: Plan): Plan[] {
  if (plan.kind === "map") return [plan.key, plan.element];
  return plan.kind === "list" || plan.kind === "set" ? [plan.element] : plan.fields.map((field) => field.plan);
}

/** What one slot takes in a column and in those of its fields, whether or not it is null. */
export function slotBytesOf(plan: Plan): number {
  if (!isStructPlan(plan)) return 1 + (widthOf(plan) || 4);
  return plan.fields.reduce((sum, field) => sum + slotBytesOf(field.plan), 1);
}

/** A column as the writers read it. It is plain data, so it can be sent to another thread. */
export interface ColumnData {
  /** For each slot of a nullable column, 1 if it has a value and 0 if it is null. */
  readonly valid: Uint8Array;
  /** The value of each slot, little-endian, or where its bytes or elements begin and, after the last, where they end. */
  readonly slots: DataView;
  /** The bytes of strings and binaries, followed by at least `SLACK` more. */
  readonly text: DataView;
  readonly children: readonly ColumnData[];
}

/** Where the bytes or elements of a slot begin, which is where those of the slot before it end. */
export const offsetAt = ({ slots }: ColumnData, slot: number): number => slots.getInt32(4 * slot, true);

export const bytesOf = (view: DataView, start: number, end: number): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset + start, end - start);

type Cells = Int8Array | Int16Array | Float32Array | Float64Array;

/** The types that are not stored as 32-bit integers. */
export const cellArrays: Partial<Record<Plan["kind"], new (buffer: ArrayBuffer) => Cells>> = {
  bool: Int8Array,
  i8: Int8Array,
  i16: Int16Array,
  float: Float32Array,
  double: Float64Array,
};

/** One class serves every type, so that generated code sees a single shape. */
export class Column implements ColumnData {
  readonly plan: Plan;
  readonly width: number;
  readonly hasOffsets: boolean;
  readonly slotBytes: number;
  readonly isString: boolean;
  readonly children: Column[];
  /** The children that hold strings, at any level. */
  readonly childrenWithStrings: Column[];
  /** How many slots there is room for. */
  capacity = 0;
  /** How many slots may have been written since the last `reset`. The columns of a struct's fields go by the struct's. */
  reserved = 0;
  valid: Uint8Array = new Uint8Array(0);
  slots: DataView = new DataView(new ArrayBuffer(4));
  /**
   * The same memory as `slots`, for generated code. An i64 or a uuid takes several elements. Since this is always of one
   * class, the engine does not have to check it.
   */
  words: Int32Array = new Int32Array(0);
  /** Takes the place of `words` for the types in `cellArrays`. */
  cells: Cells | undefined;
  text: DataView = new DataView(new ArrayBuffer(SLACK));
  /** The same memory as `text`. */
  textBytes: Uint8Array = new Uint8Array(this.text.buffer);
  /** How many bytes of text there is room for, without the slack. */
  textCapacity = 0;

  constructor(plan: Plan) {
    this.plan = plan;
    this.width = widthOf(plan);
    this.hasOffsets = hasOffsets(plan);
    this.slotBytes = slotBytesOf(plan);
    this.children = childPlans(plan).map((child) => new Column(child));
    this.isString = plan.kind === "string";
    this.childrenWithStrings = this.children.filter((child) => child.isString || child.childrenWithStrings.length > 0);
  }

  /** Makes room for `count` slots in all, also in the columns of a struct's fields. */
  reserve(count: number): void {
    this.reserved = count;
    if (count > this.capacity) this.#resize(Math.max(count, nextCapacity(this.capacity, this.width || 4)));
  }

  /** Makes room for `length` bytes of text in all. */
  reserveText(length: number): void {
    if (length <= this.textCapacity) return;
    const larger = allocateUncleared(Math.max(length, nextCapacity(this.textCapacity, 1)) + SLACK);
    larger.set(this.textBytes);
    this.#useText(larger);
  }

  /** Gives away the buffer with its first `length` bytes of text, and goes on in a new one that is a little larger. */
  releaseText(length: number): void {
    this.textBytes.fill(0, length);
    this.#useText(allocateUncleared(withHeadroom(length) + SLACK));
  }

  /** Like `releaseText`, for the first `count` numbers of a column that is inside a list. */
  releaseElements(count: number): void {
    bytesOf(this.slots, this.width * count, this.slots.byteLength).fill(0);
    this.#setCapacity(Math.floor(withHeadroom(this.width * count) / this.width));
    this.#useSlots(allocateUncleared(this.width * this.capacity));
  }

  /** Makes a slot null. It also gets a zero, which is what a column that cannot be null has under a null struct. */
  clear(slot: number): void {
    const { slots, width } = this;
    this.valid[slot] = 0;
    if (this.hasOffsets) slots.setInt32(4 * slot + 4, slots.getInt32(4 * slot, true), true);
    else if (width === 0) for (const child of this.children) child.clear(slot);
    else for (let at = width * slot; at < width * (slot + 1); at++) slots.setUint8(at, 0);
  }

  /** Makes the fields that may be absent null and zero again, at every level, in the slots from `start` on. */
  reset(start: number, end = this.reserved): void {
    this.reserved = start;
    if (start >= end) return;
    if (this.hasOffsets) for (const child of this.children) child.reset(offsetAt(this, start));
    for (const { index, onRead } of this.plan.fields) {
      const child = this.children[index] as Column;
      child.reset(start, end);
      if (onRead !== "omit") continue;
      child.valid.fill(0, start, end);
      bytesOf(child.slots, child.width * start, child.width * end).fill(0);
    }
  }

  #resize(capacity: number): void {
    const slotsLength = this.hasOffsets ? 4 * (capacity + 1) : this.width * capacity;
    this.#setCapacity(capacity);
    if (slotsLength === 0) for (const child of this.children) child.#resize(capacity);
    else this.#useSlots(grown(new Uint8Array(this.slots.buffer), slotsLength));
  }

  #setCapacity(capacity: number): void {
    this.capacity = capacity;
    if (capacity > this.valid.length) this.valid = grown(this.valid, capacity);
  }

  #useSlots({ buffer }: Uint8Array): void {
    this.slots = new DataView(buffer);
    const Cells = cellArrays[this.plan.kind];
    if (Cells) this.cells = new Cells(buffer as ArrayBuffer);
    else this.words = new Int32Array(buffer);
  }

  #useText(bytes: Uint8Array): void {
    this.textBytes = bytes;
    this.text = new DataView(bytes.buffer);
    this.textCapacity = bytes.length - SLACK;
  }
}

/** Most columns of a wide table stay tiny, so a buffer starts small, and grows fast until its size begins to matter. */
function nextCapacity(capacity: number, width: number): number {
  const factor = capacity * width < 2 ** 18 ? 4 : 2;
  return Math.min(Math.max(factor * capacity, 64), Math.floor((MAX_BUFFER_BYTES - SLACK) / width));
}

/** Enough for the next batch, which is much like the last. What is not used has to be cleared, so it is not more. */
const withHeadroom = (bytes: number): number => Math.min(bytes + (bytes >> 5) + 2 ** 13, MAX_BUFFER_BYTES - SLACK);

function grown(bytes: Uint8Array, length: number): Uint8Array {
  const larger = new Uint8Array(length);
  larger.set(bytes);
  return larger;
}

/** A copy of the first `count` slots, which stays good when the column is written again. */
export function copyColumn(column: Column, count: number): ColumnData {
  const { plan, width, slots, children } = column;
  const inner = column.hasOffsets ? offsetAt(column, count) : count;
  const textLength = plan.kind === "string" || plan.kind === "binary" ? inner : 0;
  return {
    valid: column.valid.slice(0, count),
    slots: new DataView(slots.buffer.slice(0, column.hasOffsets ? 4 * count + 4 : width * count)),
    text: new DataView(column.text.buffer.slice(0, textLength + SLACK)),
    children: children.map((child) => copyColumn(child, inner)),
  };
}
