import { writingPair } from "../io/chunks.ts";
import type { Drain } from "../io/sink.ts";
import type { Bytes } from "../io/source.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { type Compression, type CompressionFormat, compressionOption, formatArgument } from "./compression.ts";
import { Deflater, levelOption } from "./deflater.ts";

export interface CompressOptions {
  /** @default "none" */
  readonly compression?: Compression | undefined;
  /** From 0 (stored) and 1 (fastest) to 9 (smallest). @default 6 */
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

  constructor(format: CompressionFormat, { level, syncFlush }: CompressorOptions = {}) {
    const pair = writingPair((bytes) => {
      const drain = compress(bytes, { compression: formatArgument(format), level });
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

/** Throws what `compress` would, for a caller that has yet to lock its sink. */
export function checkCompressOptions({ compression, level }: CompressOptions): void {
  compressionOption(compression);
  levelOption(level);
}

/** A drain that deflates into `drain`. Its output depends only on the bytes and on where they were flushed. */
export function compress(drain: Drain, options: CompressOptions): Drain {
  checkCompressOptions(options);
  const { compression = "none", level } = options;
  if (compression === "none") return drain;
  const deflater = new Deflater(compression, level);
  async function send(): Promise<void> {
    if (deflater.output.position > 0) await drain.write(deflater.output.take());
  }
  return {
    async write(chunk) {
      for (let start = 0; start < chunk.length; start += CHUNK_BYTES) {
        deflater.write(chunk.subarray(start, start + CHUNK_BYTES));
        await send();
      }
    },
    async flush() {
      deflater.flush();
      await send();
      await drain.flush?.();
    },
    async close() {
      deflater.finish();
      await send();
      await drain.close();
    },
    abort: (reason) => drain.abort(reason),
    watch: (listener) => drain.watch?.(listener),
  };
}
