/**
 * What `split` and `decode --jobs` need to know of a file before they cut it.
 * @module
 */

import { framings } from "../../framing/names.ts";
import type { CutOptions } from "../../node/file/find-cuts.ts";
import type { Input } from "../../node/file/input.ts";
import { protocols } from "../../protocol/names.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import type { CodecFlags } from "../options.ts";
import { partsFor, recordStreamOf } from "./parts.ts";

type Flags = FormatNames & CodecFlags;

/** The flags, with what the start of the file tells filled in. */
export async function formatOfFile<F extends Flags>(contents: Contents, input: Input, flags: F): Promise<F> {
  for await (const part of partsFor(contents, input, flags, { range: { start: 0 } })) {
    return (await recordStreamOf(contents, input, part, flags)).flags;
  }
  return flags;
}

export function cutOptions({ type }: Contents, flags: Flags): CutOptions {
  const { protocol, framing = "none", dialect, maxDepth, maxFrameBytes } = flags;
  return {
    protocol: protocol && protocols[protocol],
    framing: framings[framing],
    type,
    envelopes: type === undefined,
    dialect,
    maxDepth,
    maxFrameBytes,
  };
}
