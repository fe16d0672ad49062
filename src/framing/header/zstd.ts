/**
 * THeader's zstd transform.
 * @module
 */

import { levelOption } from "../../compression/format.ts";
import { ZSTD_LEVELS } from "../../compression/zstd/header.ts";
import { type HeaderTransform, transformOf } from "./transform.ts";

export interface ZstdOptions {
  /** From 1 (fastest) to 22 (smallest). @default 3 */
  readonly level?: number | undefined;
}

/** Gives the transform, which writes one zstd frame with its content size. */
export async function loadZstd({ level }: ZstdOptions = {}): Promise<HeaderTransform> {
  const checked = levelOption(level, ZSTD_LEVELS);
  const [{ compressZstd }, { expandFrame }] = await Promise.all([
    import("../../compression/zstd/compress.ts"),
    import("../../compression/zstd/decoder.ts"),
  ]);
  return transformOf(5, (bytes) => compressZstd(bytes, checked), expandFrame);
}
