import { compressing } from "../compressor.ts";
import type { CompressionFormat } from "../format.ts";
import { DEFLATE_LEVELS, type DeflateWrapper } from "./header.ts";
import { readOnlyGzip, readOnlyZlib } from "./read-only.ts";

export const gzip: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyGzip, "gzip");
export const zlib: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyZlib, "zlib");

/**
 * zlib for a connection, of which a server may have thousands. Between messages its writer keeps no bytes, and its
 * reader keeps only the inflater.
 */
export const connectionZlib: CompressionFormat = {
  name: "zlib",
  expand: (bytes, options) => zlib.expand(bytes, { ...options, isForgetful: true }),
  loadExpander: () => zlib.loadExpander(),
  compress: (drain, level) =>
    compressing(drain, async () => new (await import("./deflater.ts")).Deflater("zlib", level, true)),
};

function withCompressor(format: CompressionFormat, wrapper: DeflateWrapper): CompressionFormat {
  return {
    ...format,
    levels: DEFLATE_LEVELS,
    compress: (drain, level) =>
      compressing(drain, async () => new (await import("./deflater.ts")).Deflater(wrapper, level)),
    async loadCompressor(level) {
      const { deflateWhole } = await import("./deflater.ts");
      return (bytes) => deflateWhole(bytes, wrapper, level);
    },
  };
}
