/**
 * The loop of the commands that read records: each input, each part of it, and what is said when one is damaged.
 * @module
 */

import { framings } from "../../framing/names.ts";
import type { Input, InputPart, OpenOptions } from "../../node/file/input.ts";
import { PartReader } from "../../node/file/part-reader.ts";
import type { Contents } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import type { ReadingFlags } from "../options.ts";
import type { Progress } from "../output/progress.ts";
import type { DamageLog } from "./damage.ts";
import { hintAtFormat, RECORDS_TO_TRY } from "./format-hint.ts";
import { blame } from "./inputs.ts";
import { partsFor, type RecordStream, recordStreamOf } from "./parts.ts";

export interface InputReading<Flags extends ReadingFlags> {
  readonly contents: Contents;
  readonly flags: Flags & Pick<OpenOptions, "range" | "follow"> & { readonly limit?: number };
  readonly progress: Progress;
  readonly damage: DamageLog;
}

/** Calls `read` for each stream of records in an input, until `--limit` is reached. */
export async function readInput<Flags extends ReadingFlags>(
  { contents, flags, progress, damage }: InputReading<Flags>,
  input: Input,
  read: (stream: RecordStream<Flags>) => Promise<unknown>,
): Promise<void> {
  let hint: string | undefined;

  function reportLoss(error: ProtocolError): void {
    damage.cutShort(blame(error, input.name, hint));
    hint = undefined;
  }

  const parts = new PartReader(
    partsFor(contents, input, flags, { range: flags.range, follow: flags.follow, progress }),
    damage.isWanted ? reportLoss : undefined,
  );
  try {
    for (let part: InputPart | undefined; (part = await parts.next()); ) {
      const { sound: soundBefore, skipped: skippedBefore } = damage;
      let found: ReadingFlags = flags;
      try {
        const stream = await recordStreamOf(contents, input, part, flags);
        found = stream.flags;
        const canSkip = damage.isWanted && framings[found.framing ?? "none"].delimits;
        await read(canSkip ? { ...stream, onDamage: (error) => damage.skip(blame(error, input.name)) } : stream);
        const isAllDamaged = damage.sound === soundBefore && damage.skipped > skippedBefore;
        if (isAllDamaged) damage.hint ??= await hintAtFormat(contents, part.stored, found);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        const isEarly = (error.record ?? 0) < RECORDS_TO_TRY && !error.failedTo("encode");
        if (isEarly) hint = await hintAtFormat(contents, part.stored, found, error);
        await parts.report(error.at({ file: input.name, member: part.member }));
      }
      if (progress.records === flags.limit) return;
    }
  } catch (error) {
    throw blame(error, input.name, hint);
  } finally {
    await parts.close();
  }
}
