import { gzip, zlib } from "./deflater.ts";
import { type CompressionFormat, uncompressed } from "./format.ts";

/** Every compression, by the name that the command gives it. */
export const compressions = { none: uncompressed, gzip, zlib } satisfies Record<string, CompressionFormat>;

export type CompressionName = keyof typeof compressions;

export const compressionNames = Object.keys(compressions) as CompressionName[];
