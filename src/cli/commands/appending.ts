/**
 * Whether `encode --append` can continue a file. Bytes that follow a cut record, or one in another format, would be
 * read as records that nobody wrote.
 * @module
 */

import { statSync } from "node:fs";
import type { Input } from "../../node/file/input.ts";
import { openInput } from "../../node/file/input.ts";
import { compressionOfFile } from "../../node/file/splittable.ts";
import type { Contents } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError, UsageError } from "../failure.ts";
import { hintAtFormatOf, RECORDS_TO_TRY } from "../input/format-hint.ts";
import { readValues } from "../input/lines.ts";
import type { ReadingFlags } from "../options.ts";
import { type OutputFlags, withFlagNames } from "../options.ts";

export async function checkAppending(contents: Contents, flags: ReadingFlags & OutputFlags): Promise<void> {
  const { output: path = "-", compression = "none", framing = "none" } = flags;
  if (path === "-") throw new UsageError("--append needs -o FILE");
  if (compression === "zlib") throw new UsageError("--append cannot continue a zlib stream: use --compression gzip");
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return;
  if ((compressionOfFile(path).name === "gzip") !== (compression === "gzip")) {
    const advice =
      compression === "gzip" ? "is not gzip, so use --compression none" : "is gzip, so add --compression gzip";
    throw new UsageError(`${path}: The file to append to ${advice}`);
  }

  const file: Input = { name: path, path, size: stats.size, inode: stats.ino };
  // Neither a record's length nor its text has a bearing on where it ends.
  const options: ReadingFlags = { ...flags, maxRecordBytes: Infinity, utf8: "replace" };
  const fault = await findFault(contents, file, options);
  if (fault) {
    const { record = 0, recordOffset = 0, message } = fault;
    const inflated = compression === "gzip" ? " of the inflated data" : "";
    const whole =
      record === 0
        ? "it has no whole record in this format"
        : `its last whole record ends at byte ${recordOffset}${inflated}`;
    const hint = record < RECORDS_TO_TRY ? await hintAtFormatOf(contents, file, options, fault) : undefined;
    throw new DataError(`${path}: Cannot append, since ${whole}\n${withFlagNames(message)}${hint ? `\n${hint}` : ""}`);
  }
  // A frame's length can pass for empty structs and a field.
  if (
    framing === "none" &&
    (await countRecords(contents, file, { ...options, framing: "framed" }).catch(() => 0)) > 0
  ) {
    throw new UsageError(`${path}: The file to append to is framed, so add --framing framed`);
  }
}

async function findFault(contents: Contents, file: Input, options: ReadingFlags): Promise<ProtocolError | undefined> {
  try {
    await countRecords(contents, file, options);
    return undefined;
  } catch (error) {
    if (error instanceof ProtocolError) return error;
    throw error;
  }
}

async function countRecords(contents: Contents, file: Input, options: ReadingFlags): Promise<number> {
  const supply = openInput(file, { blocks: true }).bytes;
  let count = 0;
  try {
    for await (const batch of readValues(contents, supply, options)) count += batch.length;
    return count;
  } finally {
    await supply.cancel();
  }
}
