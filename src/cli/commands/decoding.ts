/**
 * The work of `decode`, on this thread.
 * @module
 */

import type { Drain } from "../../io/sink.ts";
import type { NdjsonPrinter } from "../../ndjson/printer.ts";
import { type Contents, createPrinter, readLines } from "../../ndjson/read-lines.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError } from "../failure.ts";
import type { SchemaFlags } from "../input/contents.ts";
import type { DamageFlags, DamageLog } from "../input/damage.ts";
import { withDetectedFormat } from "../input/detect-format.ts";
import { hintAtFormat, RECORDS_TO_TRY } from "../input/format-hint.ts";
import { blame, type Input, openInput, type Stretch } from "../input/inputs.ts";
import { Replay } from "../input/replay.ts";
import type { CodecFlags, FormatFlags, OutputFlags } from "../options.ts";
import type { Progress } from "../output/progress.ts";

export interface DecodeFlags extends SchemaFlags, FormatFlags, CodecFlags, OutputFlags, DamageFlags {
  readonly follow?: boolean;
  readonly range?: Stretch;
  readonly jobs?: number;
}

export interface Decoding {
  readonly contents: Contents;
  readonly flags: DecodeFlags;
  readonly drain: Drain;
  readonly progress: Progress;
  readonly damage: DamageLog;
}

/** Where in an input to begin, and how many records and lines of it have gone before. */
export interface Resumption extends Stretch {
  readonly record?: number;
  readonly line?: number;
}

export async function decodeInput(decoding: Decoding, input: Input, part: Resumption = { start: 0 }): Promise<void> {
  const { contents, drain, progress, damage } = decoding;
  const { limit = Infinity, follow } = decoding.flags;
  const supply = openInput(input, progress, part, follow);
  const replay = new Replay(supply);
  const skippedBefore = damage.skipped;
  let { flags } = decoding;
  let count = 0;
  // Earlier records have shown that the format is right.
  const hint = async (error?: ProtocolError): Promise<string | undefined> =>
    part.record ? undefined : hintAtFormat(contents, replay, flags, error);
  try {
    flags = await withDetectedFormat(contents, replay, flags);
    const printer = flags.count ? undefined : await createPrinter(contents, flags);
    if (printer) printer.count = part.line ?? 0;
    const origin = { offset: part.start, record: part.record ?? 0 };
    const onDamage = damage.reporterFor(input.name, flags);
    for await (const batch of await readLines(contents, replay.first(), flags, { printer, origin, onDamage })) {
      const records = batch.length > limit - progress.records ? batch.slice(0, limit - progress.records) : batch;
      if (printer) await print(printer, records, drain, input);
      progress.records += records.length;
      if (progress.records === limit) return;
      if ((count += records.length) >= RECORDS_TO_TRY) replay.forget();
    }
    if (count === 0 && damage.skipped > skippedBefore) damage.hint ??= await hint();
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    throw blame(error, input.name, await hint(error));
  } finally {
    await supply.cancel();
  }
}

/** A file or pipe is done with a chunk once its write resolves, so the printer may reuse its buffer. */
async function print(printer: NdjsonPrinter, records: readonly unknown[], drain: Drain, input: Input): Promise<void> {
  try {
    for (const chunk of printer.print(records)) await drain.write(chunk);
  } catch (error) {
    // With no cause it does not pass for damage: the record is sound, and a limit on its JSON is what failed.
    throw error instanceof ProtocolError ? new DataError((blame(error, input.name) as DataError).message) : error;
  }
}
