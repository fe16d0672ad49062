import type { Drain } from "../io/sink.ts";
import type { Supply } from "../io/source.ts";
import type { ByteInput } from "../wire/byte-input.ts";

/** The names that the option `compression` takes. `"zlib"` (RFC 1950) is what `CompressionStream` calls `"deflate"`. */
export type Compression = "none" | "gzip" | "zlib";

/** A way to compress a whole stream. It knows nothing of records. */
export interface CompressionFormat {
  /** The name that `--compression` gives it. */
  readonly name: string;
  /** @internal The ending of a file's name that promises this format, such as `".gz"`. */
  readonly extension?: string;
  /** @internal Whether a stream begins with its magic number and a valid header. Throws `NEED_MORE` to see more. */
  recognises?(head: ByteInput): boolean;
  /** @internal Gives the plain bytes in bounded steps. A fault is a `ProtocolError`, after all the output before it. */
  expand(bytes: Supply<Uint8Array>, options?: ExpandOptions): Supply<Uint8Array>;
  /** @internal Missing if the format can only be read. */
  compress?(drain: Drain, level: number | undefined): Drain;
}

export interface ExpandOptions {
  /**
   * Lets the input stop after any flush, with no trailer, as connections on the zlib transport do. The checksum is in
   * the trailer, so such data goes unverified. Leave it off for files.
   * @default false
   */
  readonly allowUnfinished?: boolean | undefined;
}

export const uncompressed: CompressionFormat = { name: "none", expand: (bytes) => bytes, compress: (drain) => drain };
