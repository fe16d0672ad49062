import { writingPair } from "../io/chunks.ts";
import type { Drain } from "../io/sink.ts";
import type { Bytes } from "../io/source.ts";
import { namedOrValueOption } from "../wire/settings.ts";
import { wrapperArgument } from "./decompress.ts";
import { gzip, zlib } from "./deflate/formats.ts";
import { DEFLATE_LEVELS, type DeflateWrapper } from "./deflate/header.ts";
import { type Compression, type CompressionFormat, levelOption, uncompressed } from "./format.ts";

export interface CompressOptions {
  /** @default "none" */
  readonly compression?: Compression | CompressionFormat | undefined;
  /** For gzip and zlib, from 0 (stored) and 1 (fastest) to 9 (smallest), and 6 by default. For zstd, 1 to 22, and 3. */
  readonly level?: number | undefined;
}

export interface CompressorOptions extends Pick<CompressOptions, "level"> {
  /** Follows each chunk with a sync flush, so that the peer can read it at once: the zlib transport. @default false */
  readonly syncFlush?: boolean | undefined;
}

/** Deflates to gzip or zlib. Unlike the platform's `CompressionStream`, it can flush. */
export class CompressorStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(format: DeflateWrapper, { level, syncFlush }: CompressorOptions = {}) {
    const pair = writingPair((bytes) => {
      const drain = compress(bytes, { compression: wrapperArgument(format), level });
      return {
        ...drain,
        async write(chunk) {
          await drain.write(chunk);
          if (syncFlush) await drain.flush?.();
        },
      };
    });
    this.readable = pair.readable;
    this.writable = pair.writable;
  }
}

/** Checks the options before any sink is locked, and gives the function that wraps a drain in the compressor. */
export function compressorOption({ compression, level }: CompressOptions): (drain: Drain) => Drain {
  const {
    name,
    compress,
    levels = DEFLATE_LEVELS,
  } = namedOrValueOption("compression", compression, [uncompressed, gzip, zlib], "expand");
  levelOption(level, levels);
  if (!compress) throw new TypeError(`The option compression is ${name}, which can be read but not written`);
  return (drain) => compress(drain, level);
}

export function compress(drain: Drain, options: CompressOptions): Drain {
  return compressorOption(options)(drain);
}
