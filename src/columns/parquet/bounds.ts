/**
 * The least and the greatest value of a column in a row group. Readers skip row groups by them, so a bound that is
 * wrong loses rows.
 * @module
 */

import { bytesOf } from "../column.ts";
import type { ColumnKind } from "../table.ts";
import type { Statistics } from "./metadata.ts";
import { type PlainValues, plainWidthOf } from "./plain.ts";

/** A longer string or binary is shortened, since the footer holds two for every column of every row group. */
const MAX_BOUND_BYTES = 64;

/** Compares two values of a column, each given by a view and the index at which it starts. */
type Order = (a: DataView, aAt: number, b: DataView, bAt: number) => number;

const difference = (a: number, b: number): number => (a < b ? -1 : a > b ? 1 : 0);

function compareBytes(a: DataView, aAt: number, b: DataView, bAt: number, length: number): number {
  for (let index = 0; index < length; index++) {
    const order = a.getUint8(aAt + index) - b.getUint8(bAt + index);
    if (order !== 0) return order;
  }
  return 0;
}

const int32Order: Order = (a, aAt, b, bAt) => difference(a.getInt32(aAt, true), b.getInt32(bAt, true));

const int64Order: Order = (a, aAt, b, bAt) =>
  int32Order(a, aAt + 4, b, bAt + 4) || difference(a.getUint32(aAt, true), b.getUint32(bAt, true));

/** Bytes compare without a sign, which for UTF-8 is the order of the code points. */
const textOrder: Order = (a, aAt, b, bAt) => {
  const aLength = a.getInt32(aAt, true);
  const bLength = b.getInt32(bAt, true);
  return compareBytes(a, aAt + 4, b, bAt + 4, Math.min(aLength, bLength)) || aLength - bLength;
};

function orderOf(kind: ColumnKind): Order {
  const width = plainWidthOf(kind);
  if (kind === "float") return (a, aAt, b, bAt) => difference(a.getFloat32(aAt, true), b.getFloat32(bAt, true));
  if (kind === "double") return (a, aAt, b, bAt) => difference(a.getFloat64(aAt, true), b.getFloat64(bAt, true));
  if (kind === "i64") return int64Order;
  if (width === 0) return textOrder;
  return width === 4 ? int32Order : (a, aAt, b, bAt) => compareBytes(a, aAt, b, bAt, width);
}

export class Bounds {
  readonly #kind: ColumnKind;
  readonly #width: number;
  readonly #order: Order;
  #min: DataView | undefined;
  #max: DataView | undefined;
  #hasNaN = false;

  constructor(kind: ColumnKind) {
    this.#kind = kind;
    this.#width = plainWidthOf(kind);
    this.#order = orderOf(kind);
  }

  include(values: PlainValues): void {
    if (values.count === 0) return;
    const { view } = values;
    const order = this.#order;
    const { min, max, hasNaN } = findExtremes(this.#kind, values, order);
    this.#hasNaN ||= hasNaN;
    if (!this.#min || order(view, min, this.#min, 0) < 0) this.#min = this.#copy(view, min);
    if (!this.#max || order(view, max, this.#max, 0) > 0) this.#max = this.#copy(view, max);
  }

  /** Readers disagree on where NaN belongs in the order, so a column that has one gets no bounds. */
  get statistics(): Statistics {
    if (!this.#min || !this.#max || this.#hasNaN) return {};
    const skipped = this.#width === 0 ? 4 : 0;
    const min = bytesOf(this.#min, skipped, this.#min.byteLength);
    const max = bytesOf(this.#max, skipped, this.#max.byteLength);
    if (this.#kind === "float" || this.#kind === "double") {
      return { min: withZeroSign(min, 0x80), max: withZeroSign(max, 0), isMinExact: true, isMaxExact: true };
    }
    const isString = this.#kind === "string";
    const [isMinExact, isMaxExact] = [min.length <= MAX_BOUND_BYTES, max.length <= MAX_BOUND_BYTES];
    const above = isMaxExact ? max : successorOf(prefixOf(max, isString), isString);
    return above ? { min: isMinExact ? min : prefixOf(min, isString), max: above, isMinExact, isMaxExact } : {};
  }

  #lengthAt(view: DataView, at: number): number {
    return this.#width > 0 ? this.#width : 4 + view.getInt32(at, true);
  }

  #copy(view: DataView, at: number): DataView {
    return new DataView(bytesOf(view, at, at + this.#lengthAt(view, at)).slice().buffer);
  }
}

/** Where the least and the greatest value start. */
interface Extremes {
  min: number;
  max: number;
  hasNaN: boolean;
}

/** The common kinds have loops of their own, which spare most values the call to `order`. */
function findExtremes(kind: ColumnKind, { view, start, end }: PlainValues, order: Order): Extremes {
  const width = plainWidthOf(kind);
  const found = { min: start, max: start, hasNaN: false };
  if (width === 0) findTexts(view, start, end, found);
  else if (kind === "i64") findInt64s(view, start, end, found);
  else if (kind === "uuid") for (let at = start; at < end; at += width) consider(view, at, order, found);
  else findNumbers(view, start, end, width, kind === "float", found);
  return found;
}

function findNumbers(
  view: DataView,
  start: number,
  end: number,
  width: number,
  isFloat: boolean,
  found: Extremes,
): void {
  let least = Infinity;
  let greatest = -Infinity;
  for (let at = start; at < end; at = (at + width) | 0) {
    let number: number;
    if (width === 4) number = isFloat ? view.getFloat32(at, true) : view.getInt32(at, true);
    else number = width === 8 ? view.getFloat64(at, true) : view.getUint8(at);
    if (number >= least && number <= greatest) continue;
    found.hasNaN ||= Number.isNaN(number);
    if (number < least) found.min = at;
    if (number > greatest) found.max = at;
    least = Math.min(least, number);
    greatest = Math.max(greatest, number);
  }
}

function consider(view: DataView, at: number, order: Order, found: Extremes): void {
  if (order(view, at, view, found.min) < 0) found.min = at;
  else if (order(view, at, view, found.max) > 0) found.max = at;
}

/** The first four bytes of a text, as a signed number that a greater text never has less of. */
function rankOf(view: DataView, at: number): number {
  const length = view.getInt32(at, true);
  return (view.getInt32((at + 4) | 0) & (length < 4 ? ~(-1 >>> (length << 3)) : -1)) ^ (1 << 31);
}

function findTexts(view: DataView, start: number, end: number, found: Extremes): void {
  let minRank = rankOf(view, start);
  let maxRank = minRank;
  for (let at = start; at < end; at = (at + 4 + view.getInt32(at, true)) | 0) {
    const rank = rankOf(view, at);
    if (rank > minRank && rank < maxRank) continue;
    consider(view, at, textOrder, found);
    minRank = Math.min(minRank, rank);
    maxRank = Math.max(maxRank, rank);
  }
}

function findInt64s(view: DataView, start: number, end: number, found: Extremes): void {
  let least = Infinity;
  let greatest = -Infinity;
  for (let at = start; at < end; at = (at + 8) | 0) {
    const nearest = view.getInt32((at + 4) | 0, true) * 2 ** 32 + view.getUint32(at, true);
    if (nearest > least && nearest < greatest) continue;
    // Beyond 2 ** 53, different integers can have the same nearest double.
    if (nearest === least || nearest === greatest) consider(view, at, int64Order, found);
    if (nearest < least) found.min = at;
    if (nearest > greatest) found.max = at;
    least = Math.min(least, nearest);
    greatest = Math.max(greatest, nearest);
  }
}

/** The two zeros are equal, so Parquet wants -0 as a least value and +0 as a greatest. */
function withZeroSign(number: Uint8Array, signByte: number): Uint8Array {
  const isZero = number.every((byte, index) => (index === number.length - 1 ? byte & 0x7f : byte) === 0);
  return isZero ? Uint8Array.of(...number.subarray(0, -1), signByte) : number;
}

/** A string is cut between characters, since readers refuse a bound that is not valid UTF-8. */
function prefixOf(bytes: Uint8Array, isString: boolean): Uint8Array {
  let end = MAX_BOUND_BYTES;
  while (isString && (bytes[end] as number) >> 6 === 0b10) end--;
  return bytes.slice(0, end);
}

/** A short value that is greater than all that begin with `prefix`, if there is one. */
function successorOf(prefix: Uint8Array, isString: boolean): Uint8Array | undefined {
  const text = isString ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(prefix) : "";
  const units = isString ? Array.from(text, (character) => character.codePointAt(0) as number) : [...prefix];
  while (units.at(-1) === (isString ? 0x10ffff : 0xff)) units.pop();
  const last = units.pop();
  if (last === undefined) return undefined;
  units.push(last === 0xd7ff ? 0xe000 : last + 1); // Surrogates are not characters.
  return isString ? new TextEncoder().encode(String.fromCodePoint(...units)) : Uint8Array.from(units);
}
