/**
 * A wrong `--protocol`, `--framing` or `--compression` is the commonest mistake, so the others are tried for a hint.
 * @module
 */

import { compressionOfHead } from "../../compression/decompress.ts";
import { compressionNames, compressions } from "../../compression/names.ts";
import { framingNames, framings } from "../../framing/names.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import { protocolNames } from "../../protocol/names.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { UsageError } from "../failure.ts";
import type { ReadingFlags } from "../options.ts";
import { protocolNeeded } from "../options.ts";
import { type Input, openInput } from "./inputs.ts";
import { readValues } from "./lines.ts";

/** The first record is not enough to go by: without `--framing`, a frame's length reads as some empty structs. */
export const RECORDS_TO_TRY = 16;

/** How much of the start of the input a format reads. */
type Outcome = "all" | "first" | "none";

/** @param failure How the format in `flags` failed, if there is one. */
export async function hintAtFormat(
  contents: Contents,
  ahead: LookAhead,
  flags: ReadingFlags,
  failure?: ProtocolError,
): Promise<string | undefined> {
  // The other common mistake is to take messages for bare records. An envelope is far better evidence than a struct.
  const asMessages = await attemptMessages(ahead, flags);
  if (contents.type && (asMessages === "all" || (asMessages === "first" && !failure?.record))) {
    const flag = contents.type === AnyStruct ? "--envelopes" : "--service in place of --type";
    return `This input holds messages, with envelopes: try ${flag}.`;
  }
  const head = (await ahead.again().next()) ?? new Uint8Array(0);
  const compression = flags.compression ?? compressionOfHead(head, Object.values(compressions)).name;
  const given = { protocol: flags.protocol, framing: flags.framing ?? "none", compression } as FormatNames;
  const others = allFormats()
    .map((format) => ({ format, changes: changedFlags(given, format) }))
    .filter(({ changes }) => changes.length > 0)
    .sort((a, b) => a.changes.length - b.changes.length);
  let partial: string | undefined;
  for (const { format, changes } of others) {
    const outcome = await attempt(contents, ahead, { ...flags, ...format });
    if (outcome === "all") return `Try ${changes.join(" ")}, which reads this input.`;
    if (outcome === "first" && !failure?.record) partial ??= `Try ${changes.join(" ")}, which reads the first record.`;
  }
  if (partial || contents.type || failure?.record || asMessages !== "none" || head.length === 0) return partial;
  return "If this input holds bare records, with no envelopes, name their --type instead.";
}

/** The best outcome of reading the input as messages, in any format. */
async function attemptMessages(ahead: LookAhead, flags: ReadingFlags): Promise<Outcome> {
  let best: Outcome = "none";
  for (const format of allFormats()) {
    const outcome = await attempt({ service: undefined }, ahead, { ...flags, ...format });
    if (outcome === "all") return outcome;
    if (outcome === "first") best = outcome;
  }
  return best;
}

/** Bare records do not tell their protocol, but trying them may. */
export async function requireProtocol(contents: Contents, input: Input, flags: ReadingFlags): Promise<void> {
  if (flags.protocol !== undefined || contents.type === undefined || framings[flags.framing ?? "none"].namesProtocol)
    return;
  const hint = await hintAtFormatOf(contents, input, flags);
  throw new UsageError(hint ? `${protocolNeeded}\n${hint}` : protocolNeeded);
}

/** Like `hintAtFormat`, for an input that is not being read. */
export async function hintAtFormatOf(
  contents: Contents,
  input: Input,
  flags: ReadingFlags,
  failure?: ProtocolError,
): Promise<string | undefined> {
  const supply = openInput(input, { bytes: 0 });
  return hintAtFormat(contents, new LookAhead(supply), flags, failure).finally(() => supply.cancel());
}

function allFormats(): FormatNames[] {
  return protocolNames.flatMap((protocol) =>
    framingNames.flatMap((framing) => compressionNames.map((compression) => ({ protocol, framing, compression }))),
  );
}

/** THeader names its protocol, so that flag is needed only to take the place of a wrong one. */
function changedFlags(given: ReadingFlags, format: FormatNames): string[] {
  return Object.entries(format)
    .filter(([name, value]) => given[name as keyof FormatNames] !== value)
    .filter(([name]) => name !== "protocol" || format.framing !== "header" || given.protocol !== undefined)
    .map(([name, value]) => `--${name} ${value}`);
}

async function attempt(contents: Contents, ahead: LookAhead, options: ReadingFlags): Promise<Outcome> {
  let count = 0;
  try {
    for await (const batch of readValues(contents, ahead.again(), options)) {
      if ((count += batch.length) >= RECORDS_TO_TRY) break;
    }
    return count > 0 ? "all" : "none";
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    // Records of a byte or two are what any format makes of a few zeros.
    if (count === 0 || (error.recordOffset ?? Infinity) <= 2 * count) return "none";
    return error.code === "truncated" && !ahead.isWhole ? "all" : "first";
  }
}
