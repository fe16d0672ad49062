import type { Levels } from "../format.ts";

export type DeflateWrapper = "gzip" | "zlib";

/** The two magic bytes, and the only method there is. */
export const GZIP_MAGIC: readonly number[] = [0x1f, 0x8b, 0x08];

export const DEFLATE_LEVELS: Levels = { lowest: 0, highest: 9, usual: 6 };

export function isZlibHeader(first: number, second: number): boolean {
  return (first & 0x8f) === 0x08 && (256 * first + second) % 31 === 0;
}
