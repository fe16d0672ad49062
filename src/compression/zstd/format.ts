import { compressing } from "../compressor.ts";
import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";
import { passSkippable } from "../skippable.ts";
import { readBlockHeader, readFrameHeader, ZSTD_LEVELS } from "./header.ts";

/** Zstandard, as in `.zst` files. It can be read and written, at levels from 1 to 22. */
export const zstd: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "zstd",
  extension: ".zst",
  levels: ZSTD_LEVELS,
  readHead(head) {
    passSkippable(head);
    readFrameHeader(head);
    readBlockHeader(head);
  },
  load: () => import("./decoder.ts"),
  compress: (drain, level) => compressing(drain, async () => (await import("./compress.ts")).createCompressor(level)),
  async loadCompressor(level) {
    const { compressZstd } = await import("./compress.ts");
    return (bytes) => compressZstd(bytes, level);
  },
});
