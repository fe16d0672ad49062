/**
 * Which files can be read from the middle.
 * @module
 */

import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { compressionOfHead } from "../../compression/decompress.ts";
import { type CompressionFormat, uncompressed } from "../../compression/format.ts";
import { compressions } from "../../compression/names.ts";
import { archives } from "../../files/names.ts";
import type { FramingFormat } from "../../framing/format.ts";
import { framings } from "../../framing/names.ts";
import { unframed } from "../../framing/unframed.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { matches } from "../../wire/peek.ts";

/** Enough to recognise any compression, archive or framing. */
const HEAD_BYTES = 4096;

/** The compression that the header of a regular file shows. `file` is a path or a descriptor. */
export function compressionOfFile(file: string | number): CompressionFormat {
  return compressionOfHead(headOf(file), Object.values(compressions));
}

/** The framing whose magic number a regular file begins with, or else `unframed`. */
export function framingOfFile(file: string | number): FramingFormat {
  return formatOfFile(file, Object.values(framings)) ?? unframed;
}

/**
 * Why the file can be read only from its start, if that is so.
 * @param compression Without it, the file's header decides.
 */
export function whyUnsplittable(file: string | number, compression: CompressionFormat | undefined): string | undefined {
  const because = (reason: string): string => `it is ${reason}, so it can be read only from its start`;
  const stats = typeof file === "number" ? fstatSync(file) : statSync(file);
  if (!stats.isFile()) return because("not a regular file");
  const found = compression ?? compressionOfFile(file);
  if (found !== uncompressed) return because(`compressed with ${found.name}`);
  const archive = formatOfFile(file, archives);
  return archive && because(`a ${archive.name} archive`);
}

function formatOfFile<Format extends Pick<FramingFormat, "recognises">>(
  file: string | number,
  formats: readonly Format[],
): Format | undefined {
  const head = headOf(file);
  return formats.find(({ recognises }) => recognises && matches(new ByteInput(head), recognises));
}

function headOf(file: string | number): Uint8Array {
  const head = new Uint8Array(HEAD_BYTES);
  const fd = typeof file === "number" ? file : openSync(file, "r");
  try {
    return head.subarray(0, readSync(fd, head, 0, head.length, 0));
  } finally {
    if (fd !== file) closeSync(fd);
  }
}
