import { compressing } from "../compressor.ts";
import type { CompressionFormat } from "../format.ts";
import { type DeflateWrapper, type InflateOptions, readOnlyGzip, readOnlyZlib } from "./decoder.ts";
import { DEFLATE_LEVELS, Deflater, deflateWhole } from "./deflater.ts";

export const gzip: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyGzip, "gzip");
export const zlib: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyZlib, "zlib");

/**
 * zlib for a connection, of which a server may have thousands. Between messages its writer keeps no bytes, and its
 * reader keeps only the inflater.
 */
export const connectionZlib: CompressionFormat = {
  name: "zlib",
  expand: (bytes, options) => zlib.expand(bytes, { ...options, isForgetful: true } as InflateOptions),
  loadExpander: () => zlib.loadExpander(),
  compress: (drain, level) => compressing(drain, () => new Deflater("zlib", level, true)),
};

function withCompressor(format: CompressionFormat, wrapper: DeflateWrapper): CompressionFormat {
  return {
    ...format,
    levels: DEFLATE_LEVELS,
    compress: (drain, level) => compressing(drain, () => new Deflater(wrapper, level)),
    loadCompressor: async (level) => (bytes) => deflateWhole(bytes, wrapper, level),
  };
}
