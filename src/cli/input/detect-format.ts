import type { LookAhead } from "../../io/look-ahead.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { detectFormat } from "../../message/detect-format.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import { expanded } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import type { CodecFlags } from "../options.ts";

/** The first envelope of an input tells the protocol and framing that the flags leave out. Bare records tell nothing. */
export async function withDetectedFormat<Flags extends FormatNames & CodecFlags>(
  contents: Contents,
  ahead: LookAhead,
  flags: Flags,
): Promise<Flags> {
  if (contents.type || flags.framing === "header" || (flags.protocol && flags.framing)) return flags;
  try {
    const input = new StreamInput(expanded(contents, ahead.again({ isPatient: true }), flags));
    const found = await detectFormat(input, resolveSettings(flags).maxFrameBytes);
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
