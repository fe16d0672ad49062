/**
 * Reads the gzip (RFC 1952) and zlib (RFC 1950) wrappers. The parsers are generators, which pause for more input.
 * @module
 */

import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault, hexByte } from "../wire/fault.ts";
import { Checksum } from "./checksums.ts";
import { type CompressionFormat, GZIP_MAGIC } from "./compression.ts";
import { RawInflater } from "./raw-inflater.ts";

export interface DecompressOptions {
  /**
   * Lets the input stop after any flush, with no trailer, as connections on the zlib transport do. The checksum is in
   * the trailer, so such data goes unverified. Leave it off for files.
   * @default false
   */
  readonly allowUnfinished?: boolean | undefined;
}

type Parser<Result> = Generator<typeof NEED_MORE, Result, void>;
type Inflation<Result> = Generator<Uint8Array | typeof NEED_MORE, Result, void>;

const GzipFlag = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 } as const;
const ZLIB_DICTIONARY_FLAG = 0x20;

/** Yields the output, and `NEED_MORE` when `input` must be filled first. Throws a `Fault`. */
export function* inflate(
  input: ByteInput,
  format: CompressionFormat,
  { allowUnfinished = false }: DecompressOptions = {},
): Inflation<void> {
  if (allowUnfinished && !(yield* hasMore(input))) return;
  const isGzip = format === "gzip";
  for (let isFirst = true; isFirst || (yield* hasMore(input)); isFirst = false) {
    if (isGzip) yield* readGzipHeader(input, isFirst);
    else if (isFirst) yield* readZlibHeader(input);
    else throw trailingData(format, input.offset);

    const inflater = new RawInflater();
    const checksum = new Checksum(format);
    while (!inflater.finished) {
      if (!(yield* hasMore(input))) {
        if (allowUnfinished && inflater.atFlushPoint) return;
        throw truncated(input, `${format} data`);
      }
      for (const bytes of inflater.read(input)) {
        checksum.add(bytes);
        yield bytes;
      }
    }
    yield* verify(input, format, "checksum", checksum.value);
    if (isGzip) yield* verify(input, format, "length", checksum.length % 2 ** 32);
  }
}

function* readGzipHeader(input: ByteInput, isFirst: boolean): Parser<void> {
  const start = input.offset;
  const checksum = new Checksum("gzip");
  function* next(count: number): Parser<number> {
    const index = yield* take(input, count, "gzip header");
    checksum.add(input.bytes.subarray(index, index + count));
    return count === 2 ? input.view.getUint16(index, true) : (input.bytes[index] ?? 0);
  }

  for (const expected of GZIP_MAGIC) {
    const byte = yield* next(1);
    if (byte === expected) continue;
    if (!isFirst) throw trailingData("gzip", start);
    const reason = `the input is not gzip: found ${hexByte(byte)}, expected ${hexByte(expected)}`;
    throw new Fault("invalid-data", reason, input.offset - 1);
  }
  const flags = yield* next(1);
  if (flags & GzipFlag.reserved) {
    throw new Fault("invalid-data", `the gzip header has unknown flags (${hexByte(flags)})`, input.offset - 1);
  }
  yield* next(6); // The time, the level and the operating system.
  if (flags & GzipFlag.extra) yield* next(yield* next(2));
  if (flags & GzipFlag.name) while ((yield* next(1)) !== 0);
  if (flags & GzipFlag.comment) while ((yield* next(1)) !== 0);
  const expected = checksum.value & 0xffff;
  if (flags & GzipFlag.headerCrc && (yield* next(2)) !== expected) {
    throw new Fault("invalid-data", "the gzip header does not match its checksum", input.offset - 2);
  }
}

function* readZlibHeader(input: ByteInput): Parser<void> {
  const start = input.offset;
  const index = yield* take(input, 2, "zlib header");
  const header = input.view.getUint16(index);
  if ((header & 0x8f00) !== 0x0800 || header % 31 !== 0) {
    const hint = header === 0x1f8b ? ", as gzip does" : "";
    const reason = `the input is not zlib: it begins ${hexByte(header >> 8)} ${hexByte(header & 0xff)}${hint}`;
    throw new Fault("invalid-data", reason, start);
  }
  if (header & ZLIB_DICTIONARY_FLAG) throw new Fault("not-implemented", "the zlib data needs a dictionary", start);
}

function* verify(input: ByteInput, format: CompressionFormat, name: string, actual: number): Parser<void> {
  const index = yield* take(input, 4, `${format} trailer`);
  const declared = input.view.getUint32(index, format === "gzip");
  if (declared === actual) return;
  const reason = `the ${format} data is damaged: its ${name} is ${actual}, but the trailer says ${declared}`;
  throw new Fault("invalid-data", reason, input.offset - 4);
}

function* hasMore(input: ByteInput, count = 1): Parser<boolean> {
  while (input.filled - input.position < count) {
    if (input.ended) return false;
    yield NEED_MORE;
  }
  return true;
}

function* take(input: ByteInput, count: number, part: string): Parser<number> {
  if (!(yield* hasMore(input, count))) throw truncated(input, part);
  return input.take(count);
}

function truncated(input: ByteInput, part: string): Fault {
  return new Fault("truncated", `the input ends inside the ${part}`, input.base + input.filled);
}

function trailingData(format: CompressionFormat, offset: number): Fault {
  return new Fault("trailing-data", `other bytes follow the end of the ${format} data`, offset);
}
