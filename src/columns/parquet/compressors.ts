/** Parquet's number for each format. */
const codecs = { none: 0, snappy: 1, gzip: 2, zstd: 6 };

export const parquetCompressions = ["snappy", "zstd", "gzip", "none"] as const;

export type ParquetCompression = (typeof parquetCompressions)[number];

export interface PageCompressor {
  /** Parquet's number for the format. */
  readonly codec: number;
  /** The result shares no memory with the page. */
  compress(page: Uint8Array): Uint8Array;
}

/** Each is imported when it is asked for, so that a program loads only the one that it uses. */
const loaders: Readonly<Record<ParquetCompression, () => Promise<PageCompressor["compress"]>>> = {
  snappy: async () => (await import("../../compression/snappy/block.ts")).compressSnappy,
  zstd: async () => (await import("../../compression/zstd/compress.ts")).compressZstd,
  async gzip() {
    const { deflateWhole } = await import("../../compression/deflate/deflater.ts");
    return (page) => deflateWhole(page, "gzip");
  },
  none: async () => (page) => page.slice(),
};

export async function loadCompressor(name: ParquetCompression): Promise<PageCompressor> {
  return { codec: codecs[name], compress: await loaders[name]() };
}
