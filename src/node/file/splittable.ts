/**
 * Which files can be read from the middle.
 * @module
 */

import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { compressionOfHead } from "../../compression/decompress.ts";
import type { CompressionFormat } from "../../compression/format.ts";
import { uncompressed } from "../../compression/format.ts";
import { compressions } from "../../compression/names.ts";

/** Enough for any compression's header. */
const HEAD_BYTES = 512;

/** The compression that the header of a regular file shows. `file` is a path or a descriptor. */
export function compressionOfFile(file: string | number): CompressionFormat {
  const head = new Uint8Array(HEAD_BYTES);
  const fd = typeof file === "number" ? file : openSync(file, "r");
  try {
    return compressionOfHead(head.subarray(0, readSync(fd, head, 0, head.length, 0)), Object.values(compressions));
  } finally {
    if (fd !== file) closeSync(fd);
  }
}

/**
 * Why the file can be read only from its start, if that is so.
 * @param compression Without it, the file's header decides.
 */
export function whyUnsplittable(file: string | number, compression: CompressionFormat | undefined): string | undefined {
  const stats = typeof file === "number" ? fstatSync(file) : statSync(file);
  if (!stats.isFile()) return "it is not a regular file, so it can be read only from its start";
  const found = compression ?? compressionOfFile(file);
  return found === uncompressed
    ? undefined
    : `it is compressed with ${found.name}, so it can be read only from its start`;
}
