/**
 * Checks that `encode --append` can continue a file. Bytes that follow a cut record, or one in another format, would be
 * read as records that nobody wrote.
 * @module
 */

import { statSync } from "node:fs";
import type { Deframer, Framer, FramingFormat, FramingOptions } from "../../framing/format.ts";
import { framings } from "../../framing/names.ts";
import { type Input, openInput } from "../../node/file/input.ts";
import { compressionOfFile, framingOfFile } from "../../node/file/splittable.ts";
import { consume } from "../../records/consumer.ts";
import type { RecordCursor } from "../../records/cursor.ts";
import { type Contents, expanded, openCursor } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { Fault } from "../../wire/fault.ts";
import { escapeControls } from "../../wire/text.ts";
import { DataError, UsageError } from "../failure.ts";
import { hintAtFormatOf, RECORDS_TO_TRY } from "../input/format-hint.ts";
import { lineConsumer } from "../input/lines.ts";
import { type OutputFlags, type ReadingFlags, withFlagNames } from "../options.ts";

/** Reads the file of `-o`, and gives a framing whose frames continue it. Gives `undefined` for a new or empty file. */
export async function framingToAppend(
  contents: Contents,
  flags: ReadingFlags & OutputFlags,
): Promise<FramingFormat | undefined> {
  const { output: path = "-", compression = "none", framing = "none" } = flags;
  if (path === "-") throw new UsageError("--append needs -o FILE");
  if (compression === "zlib") throw new UsageError("--append cannot continue a zlib stream: use --compression gzip");
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return undefined;
  const { name: found, compress } = compressionOfFile(path);
  if (!compress) throw new UsageError(`${path}: The file to append to is ${found}, which can be read but not written`);
  if (found !== compression) {
    const advice =
      found === "none"
        ? `is not ${compression}, so use --compression none`
        : `is ${found}, so add --compression ${found}`;
    throw new UsageError(`${path}: The file to append to ${advice}`);
  }
  const marked = framingOfFile(path);
  if (marked.delimits && marked.name !== framing) {
    throw new UsageError(`${path}: The file to append to has another framing, so use --framing ${marked.name}`);
  }

  const file: Input = { name: path, path, size: stats.size, inode: stats.ino };
  // Neither a record's length nor its text has a bearing on where it ends.
  const options: ReadingFlags = { ...flags, maxRecordBytes: Infinity, utf8: "replace" };
  const { deframer } = await readToEnd(contents, file, options).catch(async (error) => {
    throw error instanceof ProtocolError ? await explainFault(contents, file, options, error) : error;
  });
  // A length of four bytes can pass for empty structs and a field.
  for (const other of framing === "none" ? (["framed", "le32"] as const) : []) {
    const cursor = await readToEnd(contents, file, { ...options, framing: other }).catch(() => undefined);
    if (cursor?.record) throw new UsageError(`${path}: The file to append to is framed, so add --framing ${other}`);
  }
  return { ...framings[framing], createFramer: (limits) => appenderOf(deframer, framings[framing], limits, path) };
}

function appenderOf(deframer: Deframer, framing: FramingFormat, options: FramingOptions, path: string): Framer {
  try {
    return deframer.createAppender?.(options) ?? (framing.createFramer?.(options) as Framer);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new UsageError(`${path}: Cannot append, since ${escapeControls(error.reason)}`);
  }
}

async function explainFault(
  contents: Contents,
  file: Input,
  options: ReadingFlags,
  fault: ProtocolError,
): Promise<DataError> {
  const { record = 0, recordOffset = 0, message } = fault;
  const inflated = (options.compression ?? "none") === "none" ? "" : " of the inflated data";
  const whole =
    record === 0
      ? "it has no whole record in this format"
      : `its last whole record ends at byte ${recordOffset}${inflated}`;
  const hint = record < RECORDS_TO_TRY ? await hintAtFormatOf(contents, file, options, fault) : undefined;
  return new DataError(
    `${file.name}: Cannot append, since ${whole}\n${withFlagNames(message)}${hint ? `\n${hint}` : ""}`,
  );
}

/** Checks every record, and gives the cursor at the end of them. */
async function readToEnd(contents: Contents, file: Input, options: ReadingFlags): Promise<RecordCursor> {
  const bytes = expanded(contents, openInput(file, { blocks: true }).bytes, options);
  try {
    const cursor = openCursor(contents, bytes, options);
    for await (const _ of consume(cursor, lineConsumer(contents, { ...options, count: true })));
    return cursor;
  } finally {
    await bytes.cancel();
  }
}
