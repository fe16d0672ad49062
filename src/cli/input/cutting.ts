/**
 * What `split` and `decode --jobs` need to know of a file before they cut it.
 * @module
 */

import type { Contents } from "../../ndjson/read-lines.ts";
import type { CutOptions } from "../../node/file/find-cuts.ts";
import { loadProtocol } from "../../protocol/names.ts";
import type { CodecFlags, FormatFlags } from "../options.ts";
import { withDetectedFormat } from "./detect-format.ts";
import { type Input, openInput } from "./inputs.ts";
import { Replay } from "./replay.ts";

type Flags = FormatFlags & CodecFlags;

export async function formatOfFile<F extends Flags>(contents: Contents, input: Input, flags: F): Promise<F> {
  const supply = openInput(input, { bytes: 0 });
  return withDetectedFormat(contents, new Replay(supply), flags).finally(() => supply.cancel());
}

export async function cutOptions({ type }: Contents, flags: Flags): Promise<CutOptions> {
  const { protocol, framing = "none", dialect, maxDepth, maxFrameBytes } = flags;
  return {
    protocol: protocol && (await loadProtocol(protocol)),
    framing: framing === "none" ? "none" : "framed", // A THeader frame begins with its length too.
    type,
    envelopes: type === undefined,
    dialect,
    maxDepth,
    maxFrameBytes,
  };
}
