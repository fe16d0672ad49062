import { Deflate, type DeflateOptions } from "fflate/browser"; // The other build loads Node's worker threads.
import { ByteOutput } from "../../wire/byte-output.ts";
import type { Compressor } from "../compressor.ts";
import { levelOption } from "../format.ts";
import { nativeZlib } from "../native.ts";
import { checksums } from "./decoder.ts";
import { DEFLATE_LEVELS, type DeflateWrapper, GZIP_MAGIC } from "./header.ts";
import { lastBytes } from "./history.ts";

/** The input is deflated in parts of this size, so that the output does not depend on the chunking. */
const PART_BYTES = 131_072;
const SYNC_FLUSH = 2;

/** No flags and no time, so that equal input gives equal files; the operating system is "unknown". */
const GZIP_HEADER_REST = [0, 0, 0, 0, 0, 0, 0xff];
const ZLIB_HEADER = [0x78, 0x9c];

const none = /* @__PURE__ */ new Uint8Array(0);

/** One complete gzip member or zlib stream. */
export function deflateWhole(bytes: Uint8Array, format: DeflateWrapper, level?: number): Uint8Array {
  const deflater = new Deflater(format, level);
  deflater.finish(bytes);
  return deflater.output.take();
}

/** Writes one gzip member or zlib stream. It deflates each part in one call, and so holds no engine between calls. */
export class Deflater implements Compressor {
  readonly output = new ByteOutput(64);
  readonly #format: DeflateWrapper;
  readonly #level: number;
  readonly #forgetsAtFlush: boolean;
  #part = new ByteOutput(0);
  #history: Uint8Array = none;
  #checksum: number | undefined;
  #length = 0;

  /** @param forgetsAtFlush Keeps no bytes after a flush. What follows cannot refer back, and so compresses less. */
  constructor(format: DeflateWrapper, level?: number, forgetsAtFlush = false) {
    this.#format = format;
    this.#level = levelOption(level, DEFLATE_LEVELS);
    this.#forgetsAtFlush = forgetsAtFlush;
  }

  write(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; ) {
      const piece = bytes.subarray(start, start + PART_BYTES - this.#part.position);
      this.#part.writeBytes(piece);
      start += piece.length;
      if (this.#part.position === PART_BYTES) this.#deflate(this.#takePart(), false);
    }
  }

  flush(): void {
    if (this.#part.position > 0) this.#deflate(this.#takePart(), false);
    if (!this.#forgetsAtFlush) return;
    this.#history = none;
    this.#part = new ByteOutput(0);
  }

  /** @param last All the input, if none was written. */
  finish(last = this.#takePart()): void {
    this.#deflate(last, true);
    const isGzip = this.#format === "gzip";
    for (const word of isGzip ? [this.#checksum, this.#length] : [this.#checksum]) {
      const index = this.output.reserve(4);
      this.output.view.setUint32(index, word as number, isGzip);
    }
  }

  #takePart(): Uint8Array {
    const part = this.#part.bytes.subarray(0, this.#part.position);
    this.#part.position = 0;
    return part;
  }

  #deflate(part: Uint8Array, isLast: boolean): void {
    const { output } = this;
    if (output.offset === 0) {
      output.writeBytes(Uint8Array.from(this.#format === "gzip" ? [...GZIP_MAGIC, ...GZIP_HEADER_REST] : ZLIB_HEADER));
    }
    this.#checksum = checksums[this.#format](part, this.#checksum);
    this.#length += part.length;
    const options = { level: this.#level, ...(this.#history.length > 0 && { dictionary: this.#history }) };
    const zlib = nativeZlib();
    if (zlib) {
      const chunkSize = 64 + (part.length >> 1);
      output.writeBytes(
        zlib.deflateRawSync(part, { ...options, chunkSize, ...(!isLast && { finishFlush: SYNC_FLUSH }) }),
      );
    } else {
      // `mem` sizes the hash table. The default is 2 MiB, too much to clear for each message.
      const deflate = new Deflate({ ...options, mem: 4 } as DeflateOptions, (bytes) => output.writeBytes(bytes));
      deflate.push(part, isLast);
      if (!isLast) deflate.flush(true);
    }
    if (!isLast) this.#history = lastBytes(this.#history, part);
  }
}
