/**
 * A wrong `--protocol`, `--framing` or `--compression` is the commonest mistake, so the others are tried for a hint.
 * @module
 */

import { compressionOfHead } from "../../compression/decompress.ts";
import { compressionNames, compressions } from "../../compression/names.ts";
import { recogniseFraming } from "../../files/unpack.ts";
import { type FramingName, framings } from "../../framing/names.ts";
import { type Foreign, isPlainText, recogniseForeign } from "../../inspect/foreign.ts";
import { likelyFramings } from "../../inspect/likely-framings.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import { withNext } from "../../io/source.ts";
import type { Input } from "../../node/file/input.ts";
import { protocolNames } from "../../protocol/names.ts";
import { consume } from "../../records/consumer.ts";
import { type Contents, expanded, type FormatNames, openCursor } from "../../records/named-formats.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { UsageError } from "../failure.ts";
import { flagOf, protocolNeeded, type ReadingFlags } from "../options.ts";
import { lineConsumer } from "./lines.ts";
import { partsFor } from "./parts.ts";

/** After this many records the format is taken to be right. One is too few: a frame's length reads as empty structs. */
export const RECORDS_TO_TRY = 16;
/** Nearly any bytes are valid Compact for a while, so a format must also read this much, or all that there is. */
const BYTES_TO_TRY = 16_384;

/** A format to try, and the plain bytes that its compression gives. */
interface Candidate {
  readonly format: FormatNames;
  readonly plain: LookAhead;
}

/** How much of the sample a format reads. */
type Reach = "all" | "some" | "none";

/**
 * @param stored The start of the input, before any decompression.
 * @param failure How the format in `flags` failed, if it did.
 */
export async function hintAtFormat(
  contents: Contents,
  stored: LookAhead,
  flags: ReadingFlags,
  failure?: ProtocolError,
): Promise<string | undefined> {
  const head = await firstChunk(stored);
  if (head.length === 0 || flags.readsFooter) return undefined;
  const recognised = compressionOfHead(head, Object.values(compressions)).name as FormatNames["compression"];
  const candidates = await candidatesFor(stored, recognised);
  const announced =
    candidates[0] &&
    ((await recogniseFraming({ plain: new LookAhead(candidates[0].plain.again()) }))?.name as FramingName);
  const given = {
    protocol: flags.protocol,
    framing: flags.framing ?? announced ?? "none",
    recordCompression: flags.recordCompression ?? "none",
    compression: flags.compression ?? recognised,
  };
  // The right compression gave no bytes, and its own error says why.
  if (!candidates[0] && given.compression === recognised) return undefined;
  const plainHead = candidates[0] ? await firstChunk(candidates[0].plain) : head;
  const found = { ...given, compression: candidates[0]?.format.compression };
  const foreign = given.framing === announced ? undefined : foreignFormatOf(plainHead, found);
  const naming = foreign ? `This input looks like ${foreign.name}. ` : "";

  // The other common mistake is to take messages for bare records. An envelope is far better evidence than a struct.
  const asMessages = await bestAsMessages(candidates, flags);
  if (contents.type && (asMessages === "all" || (asMessages === "some" && !failure?.record))) {
    const flag = contents.type === AnyStruct ? "--envelopes" : "--service in place of --type";
    return `${naming}This input holds messages, with envelopes: try ${flag}.`;
  }
  const others = candidates
    .map((candidate) => ({ candidate, changes: changedFlags(given, candidate.format) }))
    .filter(({ changes }) => changes.length > 0)
    .sort((a, b) => a.changes.length - b.changes.length);
  for (const { candidate, changes } of others) {
    if ((await attempt(contents, candidate, flags)) !== "all") continue;
    const { name, isText } = framings[candidate.format.framing ?? "none"];
    const lead = foreign && isText ? `This input looks like ${name} lines. ` : naming;
    return `${lead}Try ${changes.join(" ")}, which reads this input.`;
  }
  if (foreign) return `${naming}${foreign.advice ?? ""}`.trimEnd();
  if (contents.type || failure?.record || asMessages !== "none") return undefined;
  return "If this input holds bare records, with no envelopes, name their --type instead.";
}

/** Bare records do not tell their protocol, but trying them may. */
export async function requireProtocol(
  contents: Contents,
  input: Input | undefined,
  flags: ReadingFlags,
): Promise<void> {
  if (flags.protocol !== undefined || contents.type === undefined || framings[flags.framing ?? "none"].namesProtocol)
    return;
  const hint = input && (await hintAtFormatOf(contents, input, flags));
  throw new UsageError(hint ? `${protocolNeeded}\n${hint}` : protocolNeeded);
}

/** Like `hintAtFormat`, for an input that is not being read. */
export async function hintAtFormatOf(
  contents: Contents,
  input: Input,
  flags: ReadingFlags,
  failure?: ProtocolError,
): Promise<string | undefined> {
  // A hint is not worth waiting for, so a pipe is taken as it is: recognising a format waits for its first bytes.
  const parts = partsFor(contents, input, flags, input.size === undefined ? { range: { start: 0 } } : {});
  try {
    for await (const { stored } of parts) return await hintAtFormat(contents, stored, flags, failure);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
  }
  return undefined;
}

async function firstChunk(ahead: LookAhead): Promise<Uint8Array> {
  return new Uint8Array((await ahead.again().next())?.subarray(0, BYTES_TO_TRY) ?? []);
}

/** Text is no surprise to somebody who has named a format that is text. */
function foreignFormatOf(head: Uint8Array, { protocol, framing, compression }: FormatNames): Foreign | undefined {
  const expectsText = protocol?.endsWith("json") || framings[framing ?? "none"].isText;
  return head.length === 0 || (expectsText && isPlainText(head)) ? undefined : recogniseForeign(head, compression);
}

/** A compression with a magic number is there or it is not. The others are tried if they give any bytes. */
async function candidatesFor(stored: LookAhead, recognised: FormatNames["compression"]): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  const withoutMagic = compressionNames.filter((name) => !compressions[name].recognises);
  for (const compression of recognised === "none" ? withoutMagic : [recognised]) {
    const plain =
      compression === "none"
        ? stored
        : new LookAhead(expanded({ service: undefined }, stored.again(), { compression }));
    const bytes = await firstChunk(plain);
    if (bytes.length === 0) continue;
    const likely = likelyFramings({ bytes, isWhole: false });
    for (const protocol of protocolNames) {
      for (const { framing, recordCompression = "none" } of likely) {
        candidates.push({ format: { protocol, framing, recordCompression, compression }, plain });
      }
    }
  }
  return candidates;
}

async function bestAsMessages(candidates: readonly Candidate[], flags: ReadingFlags): Promise<Reach> {
  let best: Reach = "none";
  for (const candidate of candidates) {
    const reach = await attempt({ service: undefined }, candidate, flags);
    if (reach === "all") return reach;
    if (reach === "some") best = reach;
  }
  return best;
}

/** THeader names its protocol, so that flag is needed only to take the place of a wrong one. */
function changedFlags(given: FormatNames, format: FormatNames): string[] {
  const namesProtocol = framings[format.framing ?? "none"].namesProtocol && given.protocol === undefined;
  return Object.entries(format)
    .filter(([name, value]) => given[name as keyof FormatNames] !== value && !(name === "protocol" && namesProtocol))
    .map(([name, value]) => `${flagOf(name)} ${value}`);
}

async function attempt(contents: Contents, { format, plain }: Candidate, flags: ReadingFlags): Promise<Reach> {
  const options = { ...flags, ...format, count: true } as const;
  const sample = plain.again();
  let hasRunOut = false;
  const bytes = withNext(sample, async () => (await sample.next()) ?? void (hasRunOut = true));
  const cursor = openCursor(contents, bytes, options);
  // Records of a byte or two are what any format makes of a run of zeros.
  const isTrivial = (): boolean => cursor.record === 0 || cursor.start <= 2 * cursor.record;
  try {
    for await (const _ of consume(cursor, lineConsumer(contents, options))) {
      if (cursor.record >= RECORDS_TO_TRY && cursor.start >= BYTES_TO_TRY) return isTrivial() ? "none" : "all";
    }
    return cursor.record > 0 ? "all" : "none";
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    if (isTrivial()) return "none";
    return error.code === "truncated" && hasRunOut && !plain.isWhole ? "all" : "some";
  }
}
