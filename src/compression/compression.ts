import { choiceOption } from "../wire/settings.ts";

export type Compression = "none" | CompressionFormat;

/** Both wrap the same deflate data. `"zlib"` (RFC 1950) is what `CompressionStream` calls `"deflate"`. */
export type CompressionFormat = "gzip" | "zlib";

/** The two magic bytes, and the only method there is. */
export const GZIP_MAGIC: readonly number[] = [0x1f, 0x8b, 0x08];

/** `undefined` stays, since it means one thing to a reader and another to a writer. */
export function compressionOption(value: Compression | undefined): Compression | undefined {
  return value === undefined ? value : choiceOption("compression", value, ["none", "gzip", "zlib"]);
}

export function formatArgument(format: CompressionFormat): CompressionFormat {
  return choiceOption("format", format ?? (null as never), ["gzip", "zlib"]);
}
