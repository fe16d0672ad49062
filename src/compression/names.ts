import { bzip2 } from "./bzip2/format.ts";
import { gzip, zlib } from "./deflate/formats.ts";
import { type CompressionFormat, uncompressed } from "./format.ts";
import { hadoopLz4, hadoopSnappy } from "./hadoop/formats.ts";
import { lz4 } from "./lz4/format.ts";
import { framedSnappy } from "./snappy/format.ts";
import { xz } from "./xz/format.ts";
import { zstd } from "./zstd/format.ts";

/** Every compression, by the name that the command gives it. */
export const compressions = {
  none: uncompressed,
  gzip,
  zlib,
  zstd,
  xz,
  bzip2,
  lz4,
  snappy: framedSnappy,
  "hadoop-snappy": hadoopSnappy,
  "hadoop-lz4": hadoopLz4,
} satisfies Record<string, CompressionFormat>;

export type CompressionName = keyof typeof compressions;

export const compressionNames = Object.keys(compressions) as CompressionName[];
