import { attempt } from "../../wire/attempt.ts";
import { ByteOutput } from "../../wire/byte-output.ts";

/** Parquet's number for each format. */
const codecs = { none: 0, snappy: 1, gzip: 2, zstd: 6 };

export const parquetCompressions = ["snappy", "zstd", "gzip", "none"] as const;

export type ParquetCompression = (typeof parquetCompressions)[number];

export interface PageCompressor {
  /** Parquet's number for the format. */
  readonly codec: number;
  /** The result is good until the next call, or until the page changes. */
  compress(page: Uint8Array): Uint8Array;
}

type SnappyWriter = (output: ByteOutput, page: Uint8Array) => void;

let snappyWriter: Promise<SnappyWriter> | undefined;

async function loadSnappyWriter(): Promise<SnappyWriter> {
  const { loadSnappy } = await import("./snappy.ts");
  return attempt(loadSnappy) ?? (await import("../../compression/snappy/encoder.ts")).writeSnappy;
}

/** Each is imported when it is asked for, so that a program loads only the one that it uses. */
const loaders: Readonly<Record<ParquetCompression, () => Promise<PageCompressor["compress"]>>> = {
  async snappy() {
    const writeSnappy = await (snappyWriter ??= loadSnappyWriter());
    const output = new ByteOutput();
    return (page) => {
      output.position = 0;
      writeSnappy(output, page);
      return output.bytes.subarray(0, output.position);
    };
  },
  zstd: async () => (await import("../../compression/zstd/compress.ts")).compressZstd,
  async gzip() {
    const { deflateWhole } = await import("../../compression/deflate/deflater.ts");
    return (page) => deflateWhole(page, "gzip");
  },
  none: async () => (page) => page,
};

export async function loadCompressor(name: ParquetCompression): Promise<PageCompressor> {
  return { codec: codecs[name], compress: await loaders[name]() };
}
