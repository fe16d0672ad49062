/**
 * The work of `decode`, on this thread.
 * @module
 */

import type { Drain } from "../../io/sink.ts";
import { firstLines } from "../../ndjson/printer.ts";
import type { Stretch } from "../../node/file/input.ts";
import { type Consumer, consume } from "../../records/consumer.ts";
import { openCursor } from "../../records/named-formats.ts";
import type { SchemaFlags } from "../input/contents.ts";
import type { DamageFlags } from "../input/damage.ts";
import { RECORDS_TO_TRY } from "../input/format-hint.ts";
import type { LineBatch, LineFlags } from "../input/lines.ts";
import type { RecordStream } from "../input/parts.ts";
import type { InputReading } from "../input/read-inputs.ts";
import type { Findings } from "../output/findings.ts";
import type { NewRows, TableOutput } from "../output/table.ts";
import type { TableFlags } from "../output/table-flags.ts";
import type { Choice, ChoiceFlags } from "../where/flags.ts";

export interface DecodeFlags extends SchemaFlags, ChoiceFlags, LineFlags, TableFlags, DamageFlags {
  readonly follow?: boolean;
  readonly range?: Stretch;
  readonly jobs?: number;
}

export interface Decoding extends InputReading<DecodeFlags> {
  /** One for all inputs. */
  readonly consumer: Consumer<LineBatch | NewRows>;
  readonly toSkip: Choice["toSkip"];
  readonly findings: Findings;
  readonly drain: Drain;
  /** Set for Arrow and Parquet, which it writes to `drain`. */
  readonly table: TableOutput | undefined;
}

/** Gives the number that the next record would have. */
export async function decodeStream(decoding: Decoding, stream: RecordStream): Promise<number> {
  const { contents, consumer, findings, drain, table, progress } = decoding;
  const { limit = Infinity } = decoding.flags;
  const cursor = openCursor(contents, stream.bytes, stream.flags, stream, findings.onSkip);
  for await (const batch of consume(cursor, consumer)) {
    const wanted = Math.min(batch.length, limit - progress.records);
    // A file or pipe is done with a chunk once its write resolves, so the printer may reuse its buffer.
    if ("text" in batch) await drain.write(wanted < batch.length ? firstLines(batch, wanted) : batch.text);
    if (table) await table.accept(wanted);
    progress.records += wanted;
    if (progress.records === limit) return cursor.record;
    if (cursor.record >= RECORDS_TO_TRY) stream.forgetStart();
  }
  findings.noteEnd(cursor);
  return cursor.record;
}
