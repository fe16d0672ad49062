import { StreamInput } from "../../io/stream-input.ts";
import { type Contents, inflated } from "../../ndjson/read-lines.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import type { CodecFlags, FormatFlags } from "../options.ts";
import type { Replay } from "./replay.ts";

/** The first envelope of an input tells the protocol and framing that the flags leave out. Bare records tell nothing. */
export async function withDetectedFormat<Flags extends FormatFlags & CodecFlags>(
  contents: Contents,
  replay: Replay,
  flags: Flags,
): Promise<Flags> {
  if (contents.type || flags.framing === "header" || (flags.protocol && flags.framing)) return flags;
  const { detectFormat } = await import("../../message/detect-format.ts");
  try {
    const input = new StreamInput(inflated(contents, replay.again({ isPatient: true }), flags));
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
