/**
 * What `split` and `decode --jobs` need to know of a file before they cut it.
 * @module
 */

import { framings } from "../../framing/names.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import type { CutOptions } from "../../node/file/find-cuts.ts";
import { protocols } from "../../protocol/names.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import type { CodecFlags } from "../options.ts";
import { withDetectedFormat } from "./detect-format.ts";
import { type Input, openInput } from "./inputs.ts";

type Flags = FormatNames & CodecFlags;

export async function formatOfFile<F extends Flags>(contents: Contents, input: Input, flags: F): Promise<F> {
  const supply = openInput(input, { bytes: 0 });
  return withDetectedFormat(contents, new LookAhead(supply), flags).finally(() => supply.cancel());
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
