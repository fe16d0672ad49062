import { WireType } from "../../wire/wire-type.ts";
import { CUT, cutInside, UNSURE } from "../skipping.ts";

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
  let at = start;
  switch (type) {
    case WireType.Binary: {
      if (end - at < 4) return CUT;
      const length = view.getInt32(at);
      return length < 0 ? UNSURE : length > end - at - 4 ? cutInside(length) : at + 4 + length;
    }
    case WireType.Struct:
      if (depth < 1) return UNSURE;
      while (at >= 0 && at < end) {
        const fieldType = bytes[at] as number;
        if (fieldType === 0) return at + 1;
        // The two commonest cases are here as well, to spare a call.
        const width = widths[fieldType] as number;
        if (width > 0) {
          at += 3 + width;
        } else if (fieldType === WireType.Binary && end - at >= 7) {
          const length = view.getInt32(at + 3);
          at = length < 0 ? UNSURE : length > end - at - 7 ? cutInside(length) : at + 7 + length;
        } else {
          at = skip(bytes, view, at + 3, end, fieldType, depth - 1);
        }
      }
      return at < 0 ? at : CUT;
    case WireType.List:
    case WireType.Set: {
      if (depth < 1 || end - at < 5) return UNSURE;
      const element = bytes[at] as number;
      const width = widths[element] as number;
      const count = view.getInt32(at + 1);
      at += 5;
      if (count < 0) return UNSURE;
      if (width > 0) return count * width > end - at ? cutInside(count) : at + count * width;
      for (let left = count; left > 0 && at >= 0; left--) at = skip(bytes, view, at, end, element, depth - 1);
      return at === CUT ? cutInside(count) : at;
    }
    case WireType.Map: {
      if (depth < 1 || end - at < 6) return UNSURE;
      const key = bytes[at] as number;
      const value = bytes[at + 1] as number;
      let left = view.getInt32(at + 2);
      if (left < 0) return UNSURE;
      for (at += 6; left > 0 && at >= 0; left--) {
        at = skip(bytes, view, at, end, key, depth - 1);
        if (at >= 0) at = skip(bytes, view, at, end, value, depth - 1);
      }
      return at < 0 ? UNSURE : at; // Never `CUT`, since the values' type id is unchecked if the first key is cut.
    }
    case WireType.Bool:
      return at >= end ? CUT : (bytes[at] as number) <= 1 ? at + 1 : UNSURE;
    default: {
      const width = widths[type] as number;
      return width === 0 ? UNSURE : width > end - at ? CUT : at + width;
    }
  }
}
