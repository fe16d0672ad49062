/**
 * How compiled readers make strings. Short ones that repeat, such as keys and names, are looked up instead of decoded. That is quicker, and it also
 * leaves the garbage collector one string instead of thousands.
 * @module
 */

import { decodeUtf8 } from "../wire/utf8.ts";
import { evaluate } from "./compiler.ts";

const MAX_CACHED_BYTES = 16;
const SLOT_BITS = 12;
const KEY_WORDS = 5;

/** For each slot, the length and four words that cover the bytes. An untouched slot is that of the empty string. */
const keys = /* @__PURE__ */ new Int32Array(KEY_WORDS << SLOT_BITS);
const texts = /* @__PURE__ */ new Array<string>(1 << SLOT_BITS).fill("");

/** Enough misses to warm the cache with a few hundred different values. */
const FULL_CREDIT = 1024;
/** How many strings bypass the cache before a site that ran out of credit tries again. */
const REST = 16_384;

/** One place in a schema where strings are read. It stops using the cache while its values do not repeat. */
export class TextSite {
  /** Rises with hits and falls with misses. When negative, it counts the rest. */
  credit = FULL_CREDIT;
  readonly replace: boolean;

  constructor(replace: boolean) {
    this.replace = replace;
  }
}

/** Gives `undefined` for invalid UTF-8. */
export function readText(
  site: TextSite,
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
): string | undefined {
  const end = start + length;
  if (length > MAX_CACHED_BYTES) return makeText(bytes, view, start, length, site.replace);
  if (site.credit < 0) {
    if (++site.credit === 0) site.credit = FULL_CREDIT;
    return makeText(bytes, view, start, length, site.replace);
  }
  // The words overlap, so that none reaches outside the string and none needs a mask.
  let first = 0;
  let second = 0;
  let third = 0;
  let last = 0;
  if (length >= 4) {
    first = view.getInt32(start, true);
    last = view.getInt32(end - 4, true);
    if (length > 8) {
      second = view.getInt32(start + 4, true);
      third = view.getInt32(end - 8, true);
    }
  } else if (length > 0) {
    first = view.getUint8(start) | (view.getUint8(start + (length >> 1)) << 8) | (view.getUint8(end - 1) << 16);
  }
  const mixed =
    Math.imul(first, 0x9e3779b1) ^ Math.imul(last + length, 0x85ebca6b) ^ Math.imul(second ^ (third >>> 3), 0x27d4eb2f);
  const slot = mixed >>> (32 - SLOT_BITS);
  const key = slot * KEY_WORDS;
  if (
    keys[key] === length &&
    keys[key + 1] === first &&
    keys[key + 2] === second &&
    keys[key + 3] === third &&
    keys[key + 4] === last
  ) {
    if (site.credit < FULL_CREDIT) site.credit++;
    return texts[slot];
  }
  if ((site.credit -= 2) <= 0) site.credit = -REST;
  // Only valid text is stored, since strict and lenient sites share the slots.
  const text = makeText(bytes, view, start, length, false);
  if (text === undefined) return makeText(bytes, view, start, length, site.replace);
  keys[key] = length;
  keys[key + 1] = first;
  keys[key + 2] = second;
  keys[key + 3] = third;
  keys[key + 4] = last;
  return (texts[slot] = text);
}

/** Up to this length, one `String.fromCharCode` with every byte as an argument beats a call into the runtime. */
const MAX_SPELLED_BYTES = 48;

type AsciiReader = (view: DataView, at: number) => string | undefined;
const asciiReaders = /* @__PURE__ */ new Array<AsciiReader | undefined>(MAX_SPELLED_BYTES + 1).fill(undefined);

function makeText(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  length: number,
  replace: boolean,
): string | undefined {
  const ascii = length <= MAX_SPELLED_BYTES ? (asciiReaders[length] ??= compileAscii(length))(view, start) : undefined;
  return ascii ?? decodeUtf8(bytes, start, start + length, replace);
}

/** Loads four bytes at a time, the last four overlapping the ones before, and tests them all at once. */
function compileAscii(length: number): AsciiReader {
  const width = length < 4 ? 1 : 4;
  const indexes = Array.from({ length }, (_, index) => index);
  const wordOf = (index: number): number => Math.min(index - (index % width), length - width);
  const words = [...new Set(indexes.map(wordOf))];
  return evaluate(`(view, at) => {
    ${words.map((word) => `const word${word} = view.getInt${8 * width}(at + ${word}, true);`).join("")}
    if ((0 ${words.map((word) => `| word${word}`).join("")}) & 0x80808080) return;
    return String.fromCharCode(${indexes.map((index) => `word${wordOf(index)} >> ${8 * (index - wordOf(index))} & 0x7f`)});
  }`) as AsciiReader;
}
