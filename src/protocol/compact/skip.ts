import { WireType } from "../../wire/wire-type.ts";
import type { Flavour } from "./type-ids.ts";
import { unzigzag } from "./varint.ts";

export function contestedWidth(flavour: Flavour): number {
  return flavour.contested === WireType.Uuid ? 16 : 4;
}

/** The last varint that `skipSize` passed. */
let size = 0;

/** Passes a varint of up to 31 bits, or gives -1. */
function skipSize(bytes: Uint8Array, start: number, end: number): number {
  let bits = 0;
  for (let at = start, shift = 0; at < end; shift += 7) {
    const byte = bytes[at++] as number;
    if (shift === 28 && byte > 0x07) break;
    bits |= (byte & 0x7f) << shift;
    if (byte < 0x80) {
      size = bits;
      return at;
    }
  }
  return -1;
}

/** Passes a varint of up to `maxBytes`, the last of which may be at most `maxLast`, or gives -1. */
function skipVarint(bytes: Uint8Array, start: number, end: number, maxBytes: number, maxLast: number): number {
  for (let at = start, left = maxBytes; at < end; ) {
    const byte = bytes[at++] as number;
    if (--left === 0) return byte > maxLast ? -1 : at;
    if (byte < 0x80) return at;
  }
  return -1;
}

/**
 * The index after a value, or -1 if it is not whole before `end`, not sound, or nested more than `depth` deep. It accepts
 * nothing that the decoder would refuse. A bool is taken for an element, since a field's has no bytes of its own.
 * @param contested The width of type 13.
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
      return at < end && (bytes[at] as number) <= 2 ? at + 1 : -1;
    case 3: // i8
      return at < end ? at + 1 : -1;
    case 4: // i16
      at = skipSize(bytes, at, end);
      return size > 0xffff ? -1 : at;
    case 5: // i32
      return skipVarint(bytes, at, end, 5, 0x0f);
    case 6: // i64
      return skipVarint(bytes, at, end, 10, 0x01);
    case 7: // double
      return end - at < 8 ? -1 : at + 8;
    case 8: // binary
      at = skipSize(bytes, at, end);
      return at < 0 || size > end - at ? -1 : at + size;
    case 9:
    case 10: // list, set
      return depth < 1 ? -1 : skipList(bytes, at, end, depth - 1, contested);
    case 11: // map
      return depth < 1 ? -1 : skipMap(bytes, at, end, depth - 1, contested);
    case 12: // struct
      return depth < 1 ? -1 : skipStruct(bytes, at, end, depth - 1, contested);
    case 13:
      return end - at < contested ? -1 : at + contested;
    default:
      return -1;
  }
}

function skipStruct(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  for (let at = start, id = 0; at >= 0 && at < end; ) {
    const header = bytes[at++] as number;
    if (header === 0) return at;
    if (header > 0x0f) {
      id += header >> 4;
    } else {
      at = skipSize(bytes, at, end);
      id = unzigzag(size);
    }
    if (at < 0 || (id << 16) >> 16 !== id) break;
    const typeId = header & 0x0f;
    // A short string is the commonest case, and is here as well to spare a call.
    if (typeId === 8 && at < end && (bytes[at] as number) < 0x80) at += 1 + (bytes[at] as number);
    else if (typeId !== 1 && typeId !== 2) at = skip(bytes, at, end, typeId, depth, contested);
  }
  return -1;
}

function skipList(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  if (start >= end) return -1;
  const header = bytes[start] as number;
  const element = header & 0x0f;
  let at = start + 1;
  let left = header >> 4;
  if (left === 15) {
    at = skipSize(bytes, at, end);
    left = size;
    if (at < 0 || left === 0) return -1;
  }
  if (element === 7) return 8 * left > end - at ? -1 : at + 8 * left;
  if (element === 5) for (; left > 0 && at >= 0; left--) at = skipVarint(bytes, at, end, 5, 0x0f);
  for (; left > 0 && at >= 0; left--) at = skip(bytes, at, end, element, depth, contested);
  return at;
}

function skipMap(bytes: Uint8Array, start: number, end: number, depth: number, contested: number): number {
  let at = skipSize(bytes, start, end);
  let left = size;
  if (at < 0 || left === 0) return at;
  if (at >= end) return -1;
  for (const types = bytes[at++] as number; left > 0 && at >= 0; left--) {
    at = skip(bytes, at, end, types >> 4, depth, contested);
    if (at >= 0) at = skip(bytes, at, end, types & 0x0f, depth, contested);
  }
  return at;
}
