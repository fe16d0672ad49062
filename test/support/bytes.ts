/** Bytes from hex pairs; quoted text stands for its UTF-8, as in `hex('18 02 "no"')`. */
export function hex(text) {
  const parts = [...text.matchAll(/"([^"]*)"|[0-9a-f]{2}/gi)];
  return concat(parts.map(([pair, quoted]) => (quoted === undefined ? [Number.parseInt(pair, 16)] : utf8(quoted))));
}

export const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ");

export const utf8 = (text) => new TextEncoder().encode(text);

export const concat = (chunks) => new Uint8Array(Buffer.concat(chunks.map((chunk) => Buffer.from(chunk))));

export function* chunksOf(bytes, size) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

/** Cuts at each position, taken modulo the length. Equal positions give empty chunks. */
export function splitAt(bytes, cuts) {
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}
