import type { Drain } from "../io/sink.ts";
import type { Supply } from "../io/source.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { describeValue } from "../wire/text.ts";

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
  /** @internal Loads the decoder, for the many small values that a framing compresses one by one. */
  loadExpander(): Promise<Expander>;
  /** @internal The levels that its compressor takes. Missing if the format can only be read. */
  readonly levels?: Levels;
  /** @internal Missing if the format can only be read. */
  compress?(drain: Drain, level: number | undefined): Drain;
  /** @internal Loads a function that compresses one buffer into a complete stream. */
  loadCompressor?(level?: number): Promise<(bytes: Uint8Array) => Uint8Array>;
  /** @internal The program that writes a format that we can only read, if there is one. */
  readonly tool?: string;
}

/**
 * Expands one complete stream that is in memory; `uncompressed` gives it back as it is. Throws a `Fault` whose offset is
 * within `bytes`, and whose code is `"size-limit"` if the output would pass `maxBytes`.
 */
export type Expander = (bytes: Uint8Array, maxBytes: number) => Uint8Array;

export interface Levels {
  readonly lowest: number;
  readonly highest: number;
  /** The level that is used when none is given. */
  readonly usual: number;
}

export function levelOption(level: number | undefined, { lowest, highest, usual }: Levels): number {
  if (level === undefined) return usual;
  if (Number.isInteger(level) && level >= lowest && level <= highest) return level;
  const expected = `a whole number from ${lowest} to ${highest}`;
  throw new RangeError(`The option level is ${describeValue(level)}, expected ${expected}`);
}

export interface ExpandOptions {
  /**
   * Lets the input stop after any flush, with no trailer, as connections on the zlib transport do. The checksum is in
   * the trailer, so such data goes unverified. Leave it off for files.
   * @default false
   */
  readonly allowUnfinished?: boolean | undefined;
  /** @internal Lets the last 64 KiB before damaged data be lost, which saves keeping the input to read it again. */
  readonly isForgetful?: boolean;
  /** @internal Makes a chunk of each piece that the decoder lends. Without it, the receiver may keep every chunk. */
  readonly copy?: (piece: Uint8Array) => Uint8Array | undefined;
}

export const uncompressed: CompressionFormat = {
  name: "none",
  expand: (bytes) => bytes,
  loadExpander: async () => (bytes) => bytes,
  compress: (drain) => drain,
  loadCompressor: async () => (bytes) => bytes,
};
