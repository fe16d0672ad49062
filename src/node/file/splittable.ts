/**
 * Which files can be read from the middle.
 * @module
 */

import { closeSync, openSync, readSync, statSync } from "node:fs";
import { type Compression, compressionOption, GZIP_MAGIC } from "../../compression/compression.ts";

/** For a regular file. */
export function beginsAsGzip(path: string): boolean {
  const head = new Uint8Array(GZIP_MAGIC.length);
  const fd = openSync(path, "r");
  try {
    readSync(fd, head, 0, head.length, 0);
  } finally {
    closeSync(fd);
  }
  return GZIP_MAGIC.every((byte, index) => head[index] === byte);
}

/**
 * Why the file can be read only from its start, if that is so.
 * @param compression As for `readRecords`: without it, gzip is recognised.
 */
export function whyUnsplittable(path: string, compression: Compression | undefined): string | undefined {
  if (!statSync(path).isFile()) return "it is not a regular file, so it can be read only from its start";
  const found = compressionOption(compression) ?? (beginsAsGzip(path) ? "gzip" : "none");
  return found === "none" ? undefined : `it is compressed with ${found}, so it can be read only from its start`;
}
