/**
 * Hashes and compares ranges of bytes a word at a time. Three more bytes must be readable after each range.
 * @module
 */

/** Differs between runs, so that data cannot choose values that collide. No output depends on it. */
export const SEED = /* @__PURE__ */ (() => (Math.random() * 2 ** 32) | 0)();

/** The last one to three bytes of a range, in the high bytes of a word. */
const tailOf = (view: DataView, at: number, length: number): number => view.getInt32(at, true) << (32 - 8 * length);

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return Math.imul(product ^ (product >>> 15), 0x85ebca6b);
}

/** The high bits of the result are the best mixed. */
export function hashBytes(view: DataView, start: number, length: number): number {
  let hash = SEED ^ length;
  let done = 0;
  for (; done + 4 <= length; done += 4) hash = mix(hash, view.getInt32(start + done, true));
  return done < length ? mix(hash, tailOf(view, start + done, length - done)) : hash;
}

export function equalBytes(a: DataView, aStart: number, b: DataView, bStart: number, length: number): boolean {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    if (a.getInt32(aStart + done, true) !== b.getInt32(bStart + done, true)) return false;
  }
  return done === length || tailOf(a, aStart + done, length - done) === tailOf(b, bStart + done, length - done);
}
