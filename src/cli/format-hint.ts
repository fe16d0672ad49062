/**
 * A wrong `--protocol`, `--framing` or `--compression` is the commonest mistake, so the others are tried for a hint.
 * @module
 */

import { readRecords } from "../records/read-records.ts";
import type { Type } from "../schema/types.ts";
import { GZIP_MAGIC } from "../transport/compression.ts";
import { ProtocolError } from "../wire/errors.ts";
import { type CodecFlags, compressions, type FormatFlags, framings, protocols, recordOptions } from "./options.ts";
import type { Replay } from "./replay.ts";

/** The first record is not enough to go by: without `--framing`, a frame's length reads as some empty structs. */
export const RECORDS_TO_TRY = 16;

type Format = Required<FormatFlags>;

/** @param failure How the format in `flags` failed, if there is one. */
export async function hintAtFormat(
  type: Type,
  replay: Replay,
  flags: FormatFlags & CodecFlags,
  failure?: ProtocolError,
): Promise<string | undefined> {
  const given = { ...flags, compression: flags.compression ?? ((await beginsAsGzip(replay)) ? "gzip" : "none") };
  const others = allFormats()
    .map((format) => ({ format, changes: changedFlags(given, format) }))
    .filter(({ changes }) => changes.length > 0)
    .sort((a, b) => a.changes.length - b.changes.length);
  let partial: string | undefined;
  for (const { format, changes } of others) {
    const outcome = await attempt(type, replay, { ...flags, ...format });
    if (outcome === "all") return `Try ${changes.join(" ")}, which reads this input.`;
    if (outcome === "first" && !failure?.record) partial ??= `Try ${changes.join(" ")}, which reads the first record.`;
  }
  return partial;
}

function allFormats(): Format[] {
  return (Object.keys(protocols) as Format["protocol"][]).flatMap((protocol) =>
    framings.flatMap((framing) => compressions.map((compression) => ({ protocol, framing, compression }))),
  );
}

function changedFlags(given: FormatFlags, format: Format): string[] {
  return Object.entries(format)
    .filter(([name, value]) => given[name as keyof Format] !== value)
    .map(([name, value]) => `--${name} ${value}`);
}

async function beginsAsGzip(replay: Replay): Promise<boolean> {
  const { value } = await replay.again().next();
  return GZIP_MAGIC.every((byte, index) => value?.[index] === byte);
}

/** How much of the start of the input a format reads. */
async function attempt(type: Type, replay: Replay, flags: Format & CodecFlags): Promise<"all" | "first" | "none"> {
  let count = 0;
  try {
    for await (const _ of readRecords(type, replay.again(), recordOptions(flags))) {
      if (++count === RECORDS_TO_TRY) break;
    }
    return count > 0 ? "all" : "none";
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    // Records of a byte or two are what any format makes of a few zeros.
    if (count === 0 || (error.recordOffset ?? Number.POSITIVE_INFINITY) <= 2 * count) return "none";
    return error.code === "truncated" && !replay.isWhole ? "all" : "first";
  }
}
