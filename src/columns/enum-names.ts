/**
 * Enums are decoded as numbers, and get their names here, a batch at a time.
 * @module
 */

import type { EnumType } from "../schema/types.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { type ColumnData, SLACK } from "./column.ts";

const encoder = /* @__PURE__ */ new TextEncoder();
const spellings = /* @__PURE__ */ new WeakMap<EnumType, Spelling>();

/** An enum's names, each as its length and then its bytes in whole words. */
interface Spelling {
  readonly byNumber: ReadonlyMap<number, Int32Array>;
  /** The names of the small numbers again, which are quicker to find in an array. */
  readonly small: readonly Int32Array[];
}

function wordsOf(name: string): Int32Array {
  const bytes = encoder.encode(name);
  const padded = new DataView(Uint8Array.of(...bytes, 0, 0, 0).buffer);
  const words = Array.from({ length: (bytes.length + 3) >> 2 }, (_, index) => padded.getInt32(4 * index, true));
  return Int32Array.of(bytes.length, ...words);
}

/** Where two names share a number, the first is used, as in NDJSON. */
function spellingOf(type: EnumType): Spelling {
  let spelling = spellings.get(type);
  if (!spelling) {
    const entries = Object.entries(type.values).reverse();
    const byNumber = new Map(entries.map(([name, number]) => [number, wordsOf(name)]));
    const small = Array.from({ length: 32 }, (_, number) => byNumber.get(number) ?? wordsOf(String(number)));
    spellings.set(type, (spelling = { byNumber, small }));
  }
  return spelling;
}

/** A string column with the name of each number, or its digits if it has none. */
export function spellEnum(type: EnumType, numbers: ColumnData, count: number, nullable: boolean): ColumnData {
  const { byNumber, small } = spellingOf(type);
  const { valid } = numbers;
  const slots = new DataView(new ArrayBuffer(4 * count + 4));
  const text = new ByteOutput(8 * count + SLACK);
  for (let slot = 0; slot < count; slot++) {
    if (!nullable || valid[slot] === 1) {
      const number = numbers.slots.getInt32(4 * slot, true);
      const isSmall = number >= 0 && number < small.length;
      const name = isSmall ? (small[number] as Int32Array) : (byNumber.get(number) ?? wordsOf(String(number)));
      text.ensure(4 * name.length + SLACK);
      const { view, position } = text;
      for (let word = 1; word < name.length; word++) view.setInt32(position + 4 * word - 4, name[word] as number, true);
      text.position += name[0] as number;
    }
    slots.setInt32(4 * slot + 4, text.position, true);
  }
  return { valid, slots, text: text.view, children: [] };
}
