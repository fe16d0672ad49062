/**
 * Enums are decoded as numbers, and get their names here, a batch at a time.
 * @module
 */

import type { EnumType } from "../schema/types.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { type ColumnData, SLACK } from "./column.ts";
import { copyRange } from "./copy-text.ts";

const encoder = /* @__PURE__ */ new TextEncoder();
const spellings = /* @__PURE__ */ new WeakMap<EnumType, Spelling>();

interface Name {
  /** The name in UTF-8, followed by `SLACK` more bytes. */
  readonly view: DataView;
  readonly length: number;
}

interface Spelling {
  readonly byNumber: ReadonlyMap<number, Name>;
  /** The names of the small numbers again, which are quicker to find in an array. */
  readonly small: readonly Name[];
}

function nameOf(text: string): Name {
  const bytes = encoder.encode(text + " ".repeat(SLACK));
  return { view: new DataView(bytes.buffer, bytes.byteOffset), length: bytes.length - SLACK };
}

/** Where two names share a number, the first is used, as in NDJSON. */
function spellingOf(type: EnumType): Spelling {
  let spelling = spellings.get(type);
  if (!spelling) {
    const entries = Object.entries(type.values).reverse();
    const byNumber = new Map(entries.map(([name, number]) => [number, nameOf(name)]));
    const small = Array.from({ length: 32 }, (_, number) => byNumber.get(number) ?? nameOf(String(number)));
    spellings.set(type, (spelling = { byNumber, small }));
  }
  return spelling;
}

/** A string column with the name of each number, or its digits if it has none. */
export function spellEnum(type: EnumType, numbers: ColumnData, count: number, nullable: boolean): ColumnData {
  const slots = new DataView(new ArrayBuffer(4 * count + 4));
  const text = new ByteOutput(8 * count + SLACK);
  writeNames(spellingOf(type), numbers.slots, nullable ? numbers.valid : undefined, slots, text);
  return { valid: numbers.valid, slots, text: text.view, children: [] };
}

function writeNames(
  { byNumber, small }: Spelling,
  numbers: DataView,
  valid: Uint8Array | undefined,
  offsets: DataView,
  text: ByteOutput,
): void {
  for (let slot = 0, count = (offsets.byteLength >> 2) - 1; slot < count; slot++) {
    if (valid === undefined || valid[slot] === 1) {
      const number = numbers.getInt32(4 * slot, true);
      const isSmall = number >= 0 && number < small.length;
      const { view, length } = isSmall ? (small[number] as Name) : (byNumber.get(number) ?? nameOf(String(number)));
      text.ensure(length + SLACK);
      copyRange(view, 0, length, text.view, text.position);
      text.position += length;
    }
    offsets.setInt32(4 * slot + 4, text.position, true);
  }
}
