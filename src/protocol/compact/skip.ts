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
function skipVarint(view: DataView, start: number, end: number, maxBytes: number, maxLast: number): number {
  let at = start;
  let left = maxBytes;
  // Four bytes at once, since a branch on each would often be mispredicted.
  for (; left > 4 && end - at >= 4; at += 4, left -= 4) {
    const ends = ~view.getInt32(at) & 0x80808080;
    if (ends !== 0) return at + 1 + (Math.clz32(ends) >> 3);
  }
  while (at < end) {
    const byte = view.getUint8(at++);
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
  view: DataView,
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
      return skipVarint(view, at, end, 5, 0x0f);
    case 6: // i64
      return skipVarint(view, at, end, 10, 0x01);
    case 7: // double
      return end - at < 8 ? CUT : at + 8;
    case 8: // binary
      at = skipSize(bytes, at, end);
      return at < 0 ? at : size > end - at ? cutInside(size) : at + size;
    case 9:
    case 10: // list, set
      return depth < 1 ? UNSURE : skipList(bytes, view, at, end, depth - 1, contested);
    case 11: // map
      return depth < 1 ? UNSURE : skipMap(bytes, view, at, end, depth - 1, contested);
    case 12: // struct
      return depth < 1 ? UNSURE : skipStructs(bytes, view, at, end, 1, depth - 1, contested);
    case 13:
      return end - at < contested ? CUT : at + contested;
    default:
      return UNSURE;
  }
}

/** Passes one or more structs in a single loop, which has the commonest fields as well, to spare the calls. */
function skipStructs(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  end: number,
  count: number,
  depth: number,
  contested: number,
) {
  for (let at = start, left = count, id = 0; at < end; ) {
    const header = bytes[at++] as number;
    if (header === 0) {
      if (--left === 0) return at;
      id = 0;
      continue;
    }
    if (header > 0x0f) {
      id += header >> 4;
    } else {
      at = skipSize(bytes, at, end);
      id = unzigzag(size);
    }
    if (at < 0 || (id << 16) >> 16 !== id) return UNSURE;
    const typeId = header & 0x0f;
    if (typeId === 8 && at < end && (bytes[at] as number) < 0x80) at += 1 + (bytes[at] as number);
    else if (typeId === 6) at = skipVarint(view, at, end, 10, 0x01);
    else if (typeId === 5) at = skipVarint(view, at, end, 5, 0x0f);
    else if (typeId === 7) at += 8;
    else if (typeId !== 1 && typeId !== 2) at = skip(bytes, view, at, end, typeId, depth, contested);
    if (at < 0) return at;
  }
  return CUT;
}

function skipList(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  end: number,
  depth: number,
  contested: number,
): number {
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
  if (element === 5) for (; left > 0 && at >= 0; left--) at = skipVarint(view, at, end, 5, 0x0f);
  else if (element === 12 && count > 0 && depth > 0)
    at = skipStructs(bytes, view, at, end, count, depth - 1, contested);
  else for (; left > 0 && at >= 0; left--) at = skip(bytes, view, at, end, element, depth, contested);
  return at === CUT ? cutInside(count) : at;
}

function skipMap(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  end: number,
  depth: number,
  contested: number,
): number {
  let at = skipSize(bytes, start, end);
  let left = size;
  if (at < 0 || left === 0) return at;
  if (at >= end) return UNSURE;
  for (const types = bytes[at++] as number; left > 0 && at >= 0; left--) {
    at = skip(bytes, view, at, end, types >> 4, depth, contested);
    if (at >= 0) at = skip(bytes, view, at, end, types & 0x0f, depth, contested);
  }
  return at < 0 ? UNSURE : at; // Never `CUT`, since the values' type id is unchecked if the first key is cut.
}
