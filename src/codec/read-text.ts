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
/** The credit of a site that has run out of it. That many strings bypass the cache before the site tries again. */
const RESTING = -16_384;

/** One place in a schema where strings are read. It stops using the cache while its values do not repeat. */
export class TextSite {
  /** Rises with hits and falls with misses. While it is negative the cache is bypassed, and it counts up to zero. */
  credit = FULL_CREDIT;
  /** The misses since the last one whose text was cached. */
  misses = 0;
  readonly replace: boolean;
  /** Whether code may be generated. */
  readonly compiles: boolean;

  constructor(replace: boolean, compiles = true) {
    this.replace = replace;
    this.compiles = compiles;
  }
}

/** Reads a string, or gives `undefined` for invalid UTF-8. It is kept small, so that the engine inlines it. */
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
  const credit = site.credit - 2;
  site.credit = credit > 0 ? credit : RESTING;
  const text = makeText(site, bytes, view, start, length);
  if (text?.length !== length || (site.replace && text.includes("\ufffd"))) return text; // Not ASCII.
  // Where most texts hit, the rest are mostly unique and would push out those that repeat, so one in 16 is kept.
  if (++site.misses < 16 && site.credit > FULL_CREDIT - 64) return text;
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
  // A branch that first runs after the engine has optimised its caller would make it start again, so there is none.
  const credit = site.credit - (site.credit >> 31);
  site.credit = credit === 0 ? FULL_CREDIT : credit;
  return makeText(site, bytes, view, start, length);
}

function makeText(
  site: TextSite,
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
): string | undefined {
  // It loads whole words, so it needs up to three more bytes than the text has.
  const isSpelled = length <= MAX_SPELLED_BYTES && site.compiles && bytes.length - start - length >= 4;
  const ascii = isSpelled ? (readAscii ??= compileAscii())(view, start, length) : undefined;
  return ascii ?? sliceAscii(bytes, view, start, length) ?? decodeUtf8(bytes, start, start + length, site.replace);
}

function compileAscii(): AsciiReader {
  const words = Array.from({ length: MAX_SPELLED_BYTES / 4 }, (_, word) => spellWord(word));
  const reader = evaluate(`(view, at, length) => { if (length === 0) return ""; let bits = 0; ${words.join("")} }`);
  // A case that first runs after the function has been optimised would make the engine start again.
  // The engine takes no notes on the first rounds.
  const zeros = new DataView(new ArrayBuffer(MAX_SPELLED_BYTES));
  for (let round = 0; round < 5; round++) {
    for (let length = 0; length <= MAX_SPELLED_BYTES; length++) (reader as AsciiReader)(zeros, 0, length);
  }
  return reader as AsciiReader;
}

/**
 * Loads four more characters, and gives the text if it ends among them. All the lengths share these loads, which
 * makes the function three times quicker to optimise than one with separate code for each length.
 */
function spellWord(word: number): string {
  const first = 4 * word;
  const offsets = [0, 1, 2, 3];
  const spell = (length: number): string =>
    `case ${length}: return String.fromCharCode(${Array.from({ length }, (_, index) => `code${index}`)});`;
  return `const word${word} = view.getInt32(at + ${first}, true);
    const ${offsets.map((offset) => `code${first + offset} = word${word} >> ${8 * offset} & 0x7f`)};
    if (length <= ${first + 4}) {
      if ((bits | word${word} << 8 * (${first + 4} - length)) & 0x80808080) return;
      switch (length) { ${offsets.map((offset) => spell(first + offset + 1)).join("")} }
    }
    bits |= word${word};`;
}
