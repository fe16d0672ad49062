/**
 * The compressions and framings beyond the built-in ones, as values for the options `compression` and `framing`.
 * Each decoder is loaded only when its format is read.
 * @module
 */

export { bzip2 } from "./compression/bzip2/format.ts";
export { hadoopLz4, hadoopSnappy } from "./compression/hadoop/formats.ts";
export { lz4 } from "./compression/lz4/format.ts";
export { framedSnappy } from "./compression/snappy/format.ts";
export { xz } from "./compression/xz/format.ts";
export { zstd } from "./compression/zstd/format.ts";
export { le32Frames, varintFrames } from "./framing/length-prefixed.ts";
export { base64Lines } from "./framing/lines/base64.ts";
export { hexLines } from "./framing/lines/hex.ts";
export { sequenceFile } from "./framing/sequence-file/framing.ts";
