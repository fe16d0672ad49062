/**
 * Enums are decoded as numbers, and get their names here, a batch at a time.
 * @module
 */

import type { EnumType } from "../schema/types.ts";
import { type ColumnData, SLACK } from "./column.ts";

const encoder = /* @__PURE__ */ new TextEncoder();
const namesByEnum = /* @__PURE__ */ new WeakMap<EnumType, ReadonlyMap<number, Uint8Array>>();

/** Where two names share a number, the first is used, as in NDJSON. */
function namesOf(type: EnumType): ReadonlyMap<number, Uint8Array> {
  let names = namesByEnum.get(type);
  if (!names) {
    const entries = Object.entries(type.values).reverse();
    namesByEnum.set(type, (names = new Map(entries.map(([name, number]) => [number, encoder.encode(name)]))));
  }
  return names;
}

/** A string column with the name of each number, or its digits if it has none. */
export function spellEnum(type: EnumType, numbers: ColumnData, count: number, nullable: boolean): ColumnData {
  const names = namesOf(type);
  const { valid } = numbers;
  const slots = new DataView(new ArrayBuffer(4 * count + 4));
  let text = new Uint8Array(8 * count + SLACK);
  let end = 0;
  for (let slot = 0; slot < count; slot++) {
    if (!nullable || valid[slot] === 1) {
      const number = numbers.slots.getInt32(4 * slot, true);
      const name = names.get(number) ?? encoder.encode(String(number));
      if (end + name.length + SLACK > text.length) {
        const larger = new Uint8Array(2 * (end + name.length + SLACK));
        larger.set(text);
        text = larger;
      }
      for (let index = 0; index < name.length; index++) text[end++] = name[index] as number;
    }
    slots.setInt32(4 * slot + 4, end, true);
  }
  return { valid, slots, text: new DataView(text.buffer), children: [] };
}
