import { CUT, cutInside, MAX_SKIP_INDEX, UNSURE } from "../skipping.ts";

/** The bytes that a value of each type id takes, or 0 if that varies. A bool has 0 too, because its byte must be checked. */
const widths = /* @__PURE__ */ Uint8Array.from(
  { length: 256 },
  (_, id) => ({ 3: 1, 4: 8, 6: 2, 8: 4, 10: 8, 16: 16, 19: 4 })[id] ?? 0,
);

/**
 * The index after a value that is whole before `end`, sound, and nested at most `depth` deep; otherwise `CUT` or `UNSURE`.
 * It accepts nothing that the decoder would refuse.
 */
export function skip(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  end: number,
  type: number,
  depth: number,
): number {
  // Literal cases, since a bundle makes the names of the types cost a look-up each.
  switch (type) {
    case 2: // bool
      return start >= end ? CUT : (bytes[start] as number) <= 1 ? start + 1 : UNSURE;
    case 11: // binary
      return end - start < 4 ? CUT : skipBytes(start + 4, end, view.getInt32(start));
    case 12: // struct
      return skipStructs(bytes, view, start, end, 1, depth);
    case 13: // map
      return depth < 1 || end - start < 6 ? UNSURE : skipMap(bytes, view, start, end, depth - 1);
    case 14:
    case 15: // set, list
      return depth < 1 || end - start < 5 ? UNSURE : skipList(bytes, view, start, end, depth - 1);
    default: {
      const width = widths[type] as number;
      return width === 0 ? UNSURE : width > end - start ? CUT : start + width;
    }
  }
}

function skipBytes(start: number, end: number, length: number): number {
  return length < 0 ? UNSURE : length > end - start ? cutInside(length) : start + length;
}

/** Passes one or more structs in a single loop, which has the commonest fields as well, to spare the calls. */
function skipStructs(bytes: Uint8Array, view: DataView, start: number, end: number, count: number, depth: number) {
  if (depth < 1 || end > MAX_SKIP_INDEX) return UNSURE;
  // `| 0` keeps each index an untagged integer, with no check for overflow.
  for (let at = start | 0, left = count | 0, stop = end | 0; at < stop; ) {
    const type = bytes[at] as number;
    if (type === 0) {
      at = (at + 1) | 0;
      if ((left = (left - 1) | 0) === 0) return at;
    } else if ((widths[type] as number) > 0) {
      at = (at + 3 + (widths[type] as number)) | 0;
    } else if (type === 11 && ((stop - at) | 0) >= 7) {
      const length = view.getInt32((at + 3) | 0);
      at = (at + 7) | 0;
      if (length < 0 || length > ((stop - at) | 0)) return skipBytes(at, stop, length);
      at = (at + length) | 0;
    } else if ((at = skip(bytes, view, at + 3, stop, type, depth - 1) | 0) < 0) {
      return at;
    }
  }
  return CUT;
}

function skipList(bytes: Uint8Array, view: DataView, start: number, end: number, depth: number): number {
  const element = bytes[start] as number;
  const width = widths[element] as number;
  const count = view.getInt32(start + 1);
  let at = start + 5;
  if (count <= 0) return count < 0 ? UNSURE : at;
  if (width > 0) return count * width > end - at ? cutInside(count) : at + count * width;
  if (element === 12) at = skipStructs(bytes, view, at, end, count, depth);
  else for (let left = count; left > 0 && at >= 0; left--) at = skip(bytes, view, at, end, element, depth);
  return at === CUT ? cutInside(count) : at;
}

function skipMap(bytes: Uint8Array, view: DataView, start: number, end: number, depth: number): number {
  const key = bytes[start] as number;
  const value = bytes[start + 1] as number;
  let at = start + 6;
  const count = view.getInt32(start + 2);
  if (count < 0) return UNSURE;
  for (let left = count; left > 0 && at >= 0; left--) {
    at = skip(bytes, view, at, end, key, depth);
    if (at >= 0) at = skip(bytes, view, at, end, value, depth);
  }
  if (at !== CUT) return at;
  // If the first key is cut, the values' type id is unchecked. A value of no bytes is `CUT` only if its type is sound.
  return skip(bytes, view, end, end, value, depth) === CUT ? cutInside(count) : UNSURE;
}
