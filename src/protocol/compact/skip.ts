import { WireType } from "../../wire/wire-type.ts";
import { CUT, cutInside, UNSURE } from "../skipping.ts";
import type { Flavour } from "./type-ids.ts";
import { unzigzag } from "./varint.ts";

export function contestedWidth(flavour: Flavour): number {
  return flavour.contested === WireType.Uuid ? 16 : 4;
}

/** The last varint that `skipSize` passed. */
let size = 0;

/** Passes a varint of up to 31 bits. */
function skipSize(bytes: Uint8Array, start: number, end: number): number {
  let bits = 0;
  for (let at = start, shift = 0; at < end; shift += 7) {
    const byte = bytes[at++] as number;
    if (shift === 28 && byte > 0x07) return UNSURE;
    bits |= (byte & 0x7f) << shift;
    if (byte < 0x80) {
      size = bits;
      return at;
    }
  }
  return CUT;
}

/** Passes a varint of up to `maxBytes`, the last of which may be at most `maxLast`. */
function skipVarint(bytes: Uint8Array, start: number, end: number, maxBytes: number, maxLast: number): number {
  for (let at = start, left = maxBytes; at < end; ) {
    const byte = bytes[at++] as number;
    if (--left === 0) return byte > maxLast ? UNSURE : at;
    if (byte < 0x80) return at;
  }
  return CUT;
}

/**
 * The index after a value that is whole before `end`, sound, and nested at most `depth` deep; otherwise `CUT` or `UNSURE`.
 * It accepts nothing that the decoder would refuse. A bool is skipped as a container's element: a bool field has no bytes to skip.
 * @param contested The bytes that a value of type id 13 takes: 16 for a uuid, or 4 for a float.
 */
export function skip(
  bytes: Uint8Array,
  start: number,
  end: number,
  typeId: number,
  depth: number,
  contested: number,
): number {
  let at = start;
  // Literal cases, so that the engine makes a jump table.
  switch (typeId) {
    case 1:
    case 2: // bool
      return at >= end ? CUT : (bytes[at] as number) <= 2 ? at + 1 : UNSURE;
    case 3: // i8
      return at < end ? at + 1 : CUT;
    case 4: // i16
      at = skipSize(bytes, at, end);
      return at >= 0 && size > 0xffff ? UNSURE : at;
    case 5: // i32
      return skipVarint(bytes, at, end, 5, 0x0f);
    case 6: // i64
      return skipVarint(bytes, at, end, 10, 0x01);
    case 7: // double
      return end - at < 8 ? CUT : at + 8;
    case 8: // binary
      at = skipSize(bytes, at, end);
      return at < 0 ? at : size > end - at ? cutInside(size) : at + size;
    case 9:
    case 10: // list, set
      return depth < 1 ? UNSURE : skipList(bytes, at, end, depth - 1, contested);
    case 11: // map
      return depth < 1 ? UNSURE : skipMap(bytes, at, end, depth - 1, contested);
    case 12: // struct
      return depth < 1 ? UNSURE : skipStruct(bytes, at, end, depth - 1, contested);
    case 13:
      return end - at < contested ? CUT : at + contested;
    default:
      return UNSURE;
  }
}

function skipStruct(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  let at = start;
  for (let id = 0; at >= 0 && at < end; ) {
    const header = bytes[at++] as number;
    if (header === 0) return at;
    if (header > 0x0f) {
      id += header >> 4;
    } else {
      at = skipSize(bytes, at, end);
      id = unzigzag(size);
    }
    if (at < 0 || (id << 16) >> 16 !== id) return UNSURE;
    const typeId = header & 0x0f;
    // A short string is the commonest case, and is here as well to spare a call.
    if (typeId === 8 && at < end && (bytes[at] as number) < 0x80) at += 1 + (bytes[at] as number);
    else if (typeId !== 1 && typeId !== 2) at = skip(bytes, at, end, typeId, depth, contested);
  }
  return at < 0 ? at : CUT;
}

function skipList(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  if (start >= end) return CUT;
  const header = bytes[start] as number;
  const element = header & 0x0f;
  let at = start + 1;
  let left = header >> 4;
  if (left === 15) {
    at = skipSize(bytes, at, end);
    left = size;
    if (at < 0 || left === 0) return UNSURE;
  }
  const count = left;
  if (element === 7) return 8 * count > end - at ? cutInside(count) : at + 8 * count;
  if (element === 5) for (; left > 0 && at >= 0; left--) at = skipVarint(bytes, at, end, 5, 0x0f);
  for (; left > 0 && at >= 0; left--) at = skip(bytes, at, end, element, depth, contested);
  return at === CUT ? cutInside(count) : at;
}

function skipMap(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  let at = skipSize(bytes, start, end);
  let left = size;
  if (at < 0 || left === 0) return at;
  if (at >= end) return UNSURE;
  for (const types = bytes[at++] as number; left > 0 && at >= 0; left--) {
    at = skip(bytes, at, end, types >> 4, depth, contested);
    if (at >= 0) at = skip(bytes, at, end, types & 0x0f, depth, contested);
  }
  return at < 0 ? UNSURE : at; // Never `CUT`, since the values' type id is unchecked if the first key is cut.
}
