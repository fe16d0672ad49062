/**
 * Compresses a raw snappy block. It is JavaScript, because a WebAssembly memory that grows detaches a buffer, after which
 * the engine checks every typed array in the process before each use.
 * @module
 */

const MAX_OFFSET = 0xffff;
const MAX_TABLE_BITS = 14;
/** No match is looked for this near the end, so that whole words can be read. */
const MARGIN = 16;

/** For each hash of four bytes, where they last came. */
let table: Int32Array | undefined;

/** The most that a block of this length can take, with room to copy whole words past its end. */
export const maxSnappyLength = (length: number): number => 32 + length + Math.floor(length / 6);

/** Writes the elements for `bytes` into `out` at `start`, and gives the index after them. */
export function writeSnappyElements(bytes: Uint8Array, out: Uint8Array, start: number): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const outView = new DataView(out.buffer, out.byteOffset, out.length);
  const limit = bytes.length - MARGIN;
  const shift = Math.max(Math.clz32(bytes.length | 0xff), 32 - MAX_TABLE_BITS);
  const seen = (table ??= new Int32Array(1 << MAX_TABLE_BITS)).fill(0, 0, 1 << (32 - shift));
  let to = start;
  let literalAt = 0;
  // The step grows while nothing matches, so data that does not compress passes quickly.
  for (let at = 1, misses = 32; at < limit; ) {
    const word = view.getInt32(at, true);
    const hash = Math.imul(word, 0x1e35a7bd) >>> shift;
    const earlier = seen[hash] as number;
    seen[hash] = at;
    if (view.getInt32(earlier, true) !== word || at - earlier > MAX_OFFSET) {
      at = (at + (misses++ >> 5)) | 0;
      continue;
    }
    const literalLength = (at - literalAt) | 0;
    if (literalLength > 8) to = writeLiteral(out, to, bytes, literalAt, literalLength);
    else {
      // With a length of 0 these bytes are overwritten, which saves a branch that is hard to predict.
      const first = view.getInt32(literalAt, true);
      const second = view.getInt32((literalAt + 4) | 0, true);
      out[to] = (literalLength - 1) << 2;
      outView.setInt32((to + 1) | 0, first, true);
      outView.setInt32((to + 5) | 0, second, true);
      to = (to + literalLength + (-literalLength >>> 31)) | 0;
    }
    const length = matchLength(view, earlier, at, limit);
    to = writeCopy(out, to, (at - earlier) | 0, length);
    literalAt = at = (at + length) | 0;
    misses = 32;
  }
  return literalAt < bytes.length ? writeLiteral(out, to, bytes, literalAt, bytes.length - literalAt) : to;
}

/** The first four bytes are known to match. */
function matchLength(view: DataView, earlier: number, at: number, limit: number): number {
  let length = 4;
  for (; at + length < limit; length = (length + 4) | 0) {
    const differences = view.getInt32((earlier + length) | 0, true) ^ view.getInt32((at + length) | 0, true);
    if (differences !== 0) return (length + ((31 - Math.clz32(differences & -differences)) >> 3)) | 0;
  }
  return length;
}

function writeLiteral(out: Uint8Array, start: number, bytes: Uint8Array, from: number, length: number): number {
  let to = start;
  if (length <= 60) {
    out[to++] = (length - 1) << 2;
    for (let index = 0; index < length; index++) out[to + index] = bytes[from + index] as number;
  } else {
    const lengthBytes = (39 - Math.clz32(length - 1)) >> 3;
    out[to++] = (59 + lengthBytes) << 2;
    for (let index = 0; index < lengthBytes; index++) out[to++] = (length - 1) >>> (8 * index);
    out.set(bytes.subarray(from, from + length), to);
  }
  return to + length;
}

/** A copy has at most 64 bytes. One of 4 to 11 bytes from nearby takes two bytes, and any other takes three. */
function writeCopy(out: Uint8Array, start: number, offset: number, length: number): number {
  let to = start;
  for (let left = length; left > 0; left = (left - 64) | 0) {
    const isShort = offset < 2048 && left < 12 && left >= 4;
    out[to] = isShort ? ((offset >> 8) << 5) | ((left - 4) << 2) | 1 : ((Math.min(left, 64) - 1) << 2) | 2;
    out[(to + 1) | 0] = offset;
    out[(to + 2) | 0] = offset >> 8;
    to = (to + (isShort ? 2 : 3)) | 0;
  }
  return to;
}
