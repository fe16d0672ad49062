/**
 * How Binary and Compact make strings. Short ones that repeat, such as keys and names, are looked up instead of decoded.
 * That is quicker, and it also leaves the garbage collector one string instead of thousands.
 * @module
 */

import { sliceAscii } from "../wire/native.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import { evaluate } from "./compiler.ts";

const MAX_CACHED_BYTES = 16;
const SLOT_BITS = 12;

/** For each slot, the bytes of its text, which is ASCII, as four words padded with ff. */
const keys = /* @__PURE__ */ new Int32Array(4 << SLOT_BITS);
const texts = /* @__PURE__ */ new Array<string>(1 << SLOT_BITS).fill("\0".repeat(MAX_CACHED_BYTES));

/** The padding for each length. Loading all four words and masking them spares the branches on length. */
const padding = /* @__PURE__ */ Int32Array.from({ length: 4 * (MAX_CACHED_BYTES + 1) }, (_, index) => {
  const bytesInWord = (index >> 2) - 4 * (index % 4);
  return bytesInWord >= 4 ? 0 : -1 << (8 * Math.max(bytesInWord, 0));
});

/** Enough misses to warm the cache with a few hundred different values. */
const FULL_CREDIT = 1024;
/** How many strings bypass the cache before a site that ran out of credit tries again. */
const REST = 16_384;

/** One place in a schema where strings are read. It stops using the cache while its values do not repeat. */
export class TextSite {
  /** Rises with hits and falls with misses. When negative, it counts the rest. */
  credit = FULL_CREDIT;
  /** Since the last miss that was cached. */
  misses = 0;
  readonly replace: boolean;
  /** Whether code may be generated. */
  readonly compiles: boolean;

  constructor(replace: boolean, compiles = true) {
    this.replace = replace;
    this.compiles = compiles;
  }
}

/** Gives `undefined` for invalid UTF-8. It is kept small, so that the engine inlines it. */
export function readText(
  site: TextSite,
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
): string | undefined {
  if (length > MAX_CACHED_BYTES || site.credit < 0 || bytes.length - start < MAX_CACHED_BYTES) {
    return bypass(site, bytes, view, start, length);
  }
  const a = view.getInt32(start, true) | (padding[4 * length] as number);
  const b = view.getInt32(start + 4, true) | (padding[4 * length + 1] as number);
  const c = view.getInt32(start + 8, true) | (padding[4 * length + 2] as number);
  const d = view.getInt32(start + 12, true) | (padding[4 * length + 3] as number);
  const hash = (Math.imul(a ^ (c >>> 5), 0x9e3779b1) ^ Math.imul(b ^ (d >>> 3), 0x85ebca6b)) >>> (32 - SLOT_BITS);
  // Bytes that end in ff look like a shorter text's padding. Adding the length sends them to another slot.
  const slot = (hash + length) & ((1 << SLOT_BITS) - 1);
  const key = 4 * slot;
  if (keys[key] === a && keys[key + 1] === b && keys[key + 2] === c && keys[key + 3] === d) {
    if (site.credit < FULL_CREDIT) site.credit++;
    return texts[slot];
  }
  return miss(site, bytes, view, start, length, slot);
}

function miss(
  site: TextSite,
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
  slot: number,
): string | undefined {
  if ((site.credit -= 2) <= 0) site.credit = -REST;
  const text = makeText(site, bytes, view, start, length);
  if (text?.length !== length || (site.replace && text.includes("\ufffd"))) return text; // Not ASCII.
  // Where most texts hit, the rest are mostly unique and would push out those that repeat, so one in 16 is kept.
  if (site.credit > FULL_CREDIT - 64 && ++site.misses < 16) return text;
  site.misses = 0;
  for (let word = 0; word < 4; word++) {
    keys[4 * slot + word] = view.getInt32(start + 4 * word, true) | (padding[4 * length + word] as number);
  }
  return (texts[slot] = text);
}

/** Up to this length, one `String.fromCharCode` with every byte as an argument beats a call into the runtime. */
const MAX_SPELLED_BYTES = 32;

type AsciiReader = (view: DataView, at: number, length: number) => string | undefined;
let readAscii: AsciiReader | undefined;

function bypass(site: TextSite, bytes: Uint8Array, view: DataView, start: number, length: number): string | undefined {
  if (site.credit < 0 && ++site.credit === 0) site.credit = FULL_CREDIT;
  return makeText(site, bytes, view, start, length);
}

function makeText(
  site: TextSite,
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
): string | undefined {
  const isSpelled = length <= MAX_SPELLED_BYTES && site.compiles;
  const ascii = isSpelled ? (readAscii ??= compileAscii())(view, start, length) : undefined;
  return ascii ?? sliceAscii(bytes, view, start, length) ?? decodeUtf8(bytes, start, start + length, site.replace);
}

function compileAscii(): AsciiReader {
  const lengths = Array.from({ length: MAX_SPELLED_BYTES + 1 }, (_, length) => length);
  const cases = lengths.map((length) => `case ${length}: { ${spell(length)} }`);
  const reader = evaluate(`(view, at, length) => { switch (length) { ${cases.join("")} } }`) as AsciiReader;
  // A case that first runs after the function has been optimised would make the engine start again.
  const zeros = new DataView(new ArrayBuffer(MAX_SPELLED_BYTES));
  for (let round = 0; round < 4; round++) for (const length of lengths) reader(zeros, 0, length);
  return reader;
}

/** Loads four bytes at a time, the last four overlapping the ones before, and tests them all at once. */
function spell(length: number): string {
  const width = length < 4 ? 1 : 4;
  const indexes = Array.from({ length }, (_, index) => index);
  const wordOf = (index: number): number => Math.min(index - (index % width), length - width);
  const words = [...new Set(indexes.map(wordOf))];
  return `${words.map((word) => `const word${word} = view.getInt${8 * width}(at + ${word}, true);`).join("")}
    if ((0 ${words.map((word) => `| word${word}`).join("")}) & 0x80808080) return;
    return String.fromCharCode(${indexes.map((index) => `word${wordOf(index)} >> ${8 * (index - wordOf(index))} & 0x7f`)});`;
}
