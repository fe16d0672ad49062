/**
 * From an input to the streams of records in it, each with the format that it turns out to have.
 * @module
 */

import { compressions } from "../../compression/names.ts";
import { recogniseFraming } from "../../files/unpack.ts";
import type { FramingName } from "../../framing/names.ts";
import { type EnvelopeProtocol, envelopeProtocol } from "../../framing/signatures.ts";
import type { LookAhead } from "../../io/look-ahead.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { detectFormat } from "../../message/detect-format.ts";
import { type Input, type InputPart, type OpenOptions, partsOf } from "../../node/file/input.ts";
import type { CursorOptions } from "../../records/cursor.ts";
import { type Contents, openCursor, type PlainBytes } from "../../records/named-formats.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { Fault } from "../../wire/fault.ts";
import { resolveSettings } from "../../wire/settings.ts";
import type { ReadingFlags } from "../options.ts";

/** The plain bytes of a file or member, and all that a cursor needs to read them. */
export interface RecordStream<Flags extends ReadingFlags = ReadingFlags>
  extends Pick<CursorOptions, "input" | "origin" | "onDamage"> {
  readonly bytes: PlainBytes;
  /** The command's flags, with what was recognised filled in. */
  readonly flags: Flags;
  /** Call once enough records have shown that the format is right. Until then, the start is kept for a hint. */
  forgetStart(): void;
}

export function partsFor(
  { type }: Contents,
  input: Input,
  flags: ReadingFlags,
  { range, follow, progress }: OpenOptions = {},
): AsyncGenerator<InputPart, void> {
  return partsOf(input, {
    range,
    follow,
    progress,
    blocks: true,
    compression: flags.compression && compressions[flags.compression],
    // A connection on the zlib transport just stops, where a file of records must have its checksum.
    allowUnfinished: !type && flags.compression === "zlib",
    footer: flags.readsFooter ? flags : undefined,
  });
}

export async function recordStreamOf<Flags extends ReadingFlags>(
  contents: Contents,
  input: Input,
  { member, stored, plain, offset = 0, maxItems, all }: InputPart,
  given: Flags,
): Promise<RecordStream<Flags>> {
  const framing = given.framing ?? ((await recogniseFraming({ plain, all }))?.name as FramingName);
  // Most files add nothing to the flags, and copying those for each of many small ones would be slow.
  const hasNews = framing !== given.framing || maxItems !== undefined;
  const recognised = hasNews ? { ...given, ...(framing && { framing }), ...(maxItems && { maxItems }) } : given;
  const flags = contents.type ? recognised : await withMessageFormat(plain, recognised);
  if (plain !== stored) plain.forget();
  const origin = { offset, record: 0, isRelative: offset > 0 };
  return {
    bytes: Object.assign(plain.whole(), { all }),
    flags,
    input: { file: input.name, member },
    origin,
    forgetStart: () => stored.forget(),
  };
}

/** The first envelope tells the protocol and framing that the flags leave out. */
async function withMessageFormat<Flags extends ReadingFlags>(plain: LookAhead, flags: Flags): Promise<Flags> {
  if (flags.framing === "header" || (flags.protocol && flags.framing)) return flags;
  if (flags.framing && (flags.recordCompression === "zlib" || !["none", "framed"].includes(flags.framing))) {
    return { ...flags, protocol: await protocolOfFirstMessage(plain, flags) };
  }
  try {
    const found = await detectFormat(
      new StreamInput(plain.again({ isPatient: true })),
      resolveSettings(flags).maxFrameBytes,
    );
    // An input without messages is at most some empty frames.
    const { framing, protocol } = found ?? { framing: "framed", protocol: "binary" };
    const isPerFrame = (flags.framing ?? framing) === "header";
    return { framing, ...(!isPerFrame && { protocol }), ...flags };
  } catch (error) {
    // With a protocol to go by, reading will say better what is wrong.
    if (error instanceof ProtocolError && flags.protocol) return flags;
    throw error;
  }
}

/** For a framing that must be taken off before an envelope shows. Binary's old envelope has no sign of its own. */
async function protocolOfFirstMessage(plain: LookAhead, flags: ReadingFlags): Promise<EnvelopeProtocol> {
  const cursor = openCursor({ type: AnyStruct }, plain.again({ isPatient: true }), flags);
  try {
    if (!(await cursor.begin())) return "binary";
    const { input } = cursor.valueDecoder;
    return (await input.retry(() => envelopeProtocol(input))) ?? "binary";
  } catch (error) {
    // Reading will meet the same fault, and say where it is.
    if (error instanceof Fault || error instanceof ProtocolError) return "binary";
    throw error;
  }
}
