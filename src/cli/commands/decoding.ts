/**
 * The work of `decode`, on this thread.
 * @module
 */

import { LookAhead } from "../../io/look-ahead.ts";
import type { Drain } from "../../io/sink.ts";
import { firstLines } from "../../ndjson/printer.ts";
import { consume } from "../../records/consumer.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import { openCursor } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError } from "../failure.ts";
import type { SchemaFlags } from "../input/contents.ts";
import type { DamageFlags, DamageLog } from "../input/damage.ts";
import { withDetectedFormat } from "../input/detect-format.ts";
import { hintAtFormat, RECORDS_TO_TRY } from "../input/format-hint.ts";
import { blame, type Input, openInput, type Stretch } from "../input/inputs.ts";
import { lineConsumer } from "../input/lines.ts";
import type { CodecFlags, OutputFlags } from "../options.ts";
import type { Progress } from "../output/progress.ts";

export interface DecodeFlags extends SchemaFlags, FormatNames, CodecFlags, OutputFlags, DamageFlags {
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
  const ahead = new LookAhead(supply);
  const skippedBefore = damage.skipped;
  let { flags } = decoding;
  let count = 0;
  // Earlier records have shown that the format is right.
  const hint = async (error?: ProtocolError): Promise<string | undefined> =>
    part.record ? undefined : hintAtFormat(contents, ahead, flags, error);
  try {
    flags = await withDetectedFormat(contents, ahead, flags);
    const origin = { offset: part.start, record: part.record ?? 0 };
    const cursor = openCursor(contents, ahead.whole(), flags, {
      origin,
      onDamage: damage.reporterFor(input.name, flags),
    });
    for await (const batch of consume(cursor, lineConsumer(contents, flags, part.line))) {
      const wanted = Math.min(batch.length, limit - progress.records);
      // A file or pipe is done with a chunk once its write resolves, so the printer may reuse its buffer.
      if ("text" in batch) await drain.write(wanted < batch.length ? firstLines(batch, wanted) : batch.text);
      progress.records += wanted;
      if (progress.records === limit) return;
      if ((count += wanted) >= RECORDS_TO_TRY) ahead.forget();
    }
    if (count === 0 && damage.skipped > skippedBefore) damage.hint ??= await hint();
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    // With no cause it does not pass for damage: the record is sound, and a limit on its JSON is what failed.
    if (error.failedTo("encode")) throw new DataError((blame(error, input.name) as DataError).message);
    throw blame(error, input.name, await hint(error));
  } finally {
    await supply.cancel();
  }
}
