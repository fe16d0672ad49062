import { Deflate } from "fflate/browser"; // The other build loads Node's worker threads.
import type { Drain } from "../io/sink.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { describeValue } from "../wire/text.ts";
import type { DeflateWrapper } from "./checksums.ts";
import { Checksum } from "./checksums.ts";
import type { CompressionFormat } from "./format.ts";
import { GZIP_MAGIC, readOnlyGzip, readOnlyZlib } from "./inflate.ts";

type Level = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;

/** fflate ends a block wherever a push ends, so pushes of one size make the output independent of the chunking. */
const BLOCK_BYTES = 65_536;

/** No flags and no time, so that equal input gives equal files; the operating system is "unknown". */
const GZIP_HEADER_REST = [0, 0, 0, 0, 0, 0, 0xff];
const ZLIB_HEADER = [0x78, 0x9c];

export const gzip: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyGzip, "gzip");
export const zlib: CompressionFormat = /* @__PURE__ */ withCompressor(readOnlyZlib, "zlib");

function withCompressor(format: CompressionFormat, wrapper: DeflateWrapper): CompressionFormat {
  return { ...format, compress: (drain, level) => deflating(drain, wrapper, level) };
}

/** A drain that deflates into `drain`. Its output depends only on the bytes and on where they were flushed. */
function deflating(drain: Drain, format: DeflateWrapper, level: number | undefined): Drain {
  const deflater = new Deflater(format, level);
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

export function levelOption(level: number | undefined = 6): Level {
  if (Number.isInteger(level) && level >= 0 && level <= 9) return level as Level;
  throw new RangeError(`The option level is ${describeValue(level)}, expected a whole number from 0 to 9`);
}

/** Writes one gzip member or zlib stream into `output`. */
export class Deflater {
  readonly output = new ByteOutput();
  readonly #format: DeflateWrapper;
  readonly #deflate: Deflate;
  readonly #checksum: Checksum;
  readonly #block = new ByteOutput();
  #flushedLength = 0;

  constructor(format: DeflateWrapper, level?: number) {
    this.#format = format;
    this.#checksum = new Checksum(format);
    // `mem` sizes the hash table. The default is 2 MiB, too much for each connection of a server.
    this.#deflate = new Deflate({ level: levelOption(level), mem: 4 }, (bytes) => {
      if (this.output.offset === 0) this.#writeHeader();
      this.output.writeBytes(bytes);
    });
  }

  write(bytes: Uint8Array): void {
    this.#checksum.add(bytes);
    for (let start = 0; start < bytes.length; ) {
      const piece = bytes.subarray(start, start + BLOCK_BYTES - this.#block.position);
      this.#block.writeBytes(piece);
      start += piece.length;
      if (this.#block.position === BLOCK_BYTES) this.#pushBlock(false);
    }
  }

  /** A sync flush, after which a reader can inflate all that was written. It adds nothing if nothing is new. */
  flush(): void {
    if (this.#flushedLength === this.#checksum.length) return;
    this.#flushedLength = this.#checksum.length;
    this.#pushBlock(false);
    this.#deflate.flush(true);
  }

  finish(): void {
    this.#pushBlock(true);
    const { value, length } = this.#checksum;
    const isGzip = this.#format === "gzip";
    for (const word of isGzip ? [value, length] : [value]) {
      const index = this.output.reserve(4);
      this.output.view.setUint32(index, word, isGzip);
    }
  }

  #writeHeader(): void {
    const header = this.#format === "gzip" ? [...GZIP_MAGIC, ...GZIP_HEADER_REST] : ZLIB_HEADER;
    this.output.writeBytes(Uint8Array.from(header));
  }

  #pushBlock(isLast: boolean): void {
    this.#deflate.push(this.#block.bytes.subarray(0, this.#block.position), isLast);
    this.#block.position = 0;
  }
}
