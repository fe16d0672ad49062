/**
 * Reads the gzip (RFC 1952) and zlib (RFC 1950) wrappers. The parsers are generators, which pause for more input.
 * @module
 */

import type { Supply } from "../io/source.ts";
import { withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault, hexByte, toProtocolError } from "../wire/fault.ts";
import { startsWith } from "../wire/peek.ts";
import type { DeflateWrapper } from "./checksums.ts";
import { Checksum } from "./checksums.ts";
import type { CompressionFormat, ExpandOptions } from "./format.ts";
import { RawInflater } from "./raw-inflater.ts";

/** The two magic bytes, and the only method there is. */
export const GZIP_MAGIC: readonly number[] = [0x1f, 0x8b, 0x08];

/** gzip without its compressor, which a bundle that only reads then leaves out. */
export const readOnlyGzip: CompressionFormat = {
  name: "gzip",
  extension: ".gz",
  recognises: (head) => startsWith(head, GZIP_MAGIC),
  expand: (bytes, options) => inflating(bytes, "gzip", options),
};

/** zlib without its compressor. Records can begin as its header does, so it is never recognised unasked. */
export const readOnlyZlib: CompressionFormat = {
  name: "zlib",
  expand: (bytes, options) => inflating(bytes, "zlib", options),
};

export function isZlibHeader(first: number, second: number): boolean {
  return (first & 0x8f) === 0x08 && (256 * first + second) % 31 === 0;
}

type Parser<Result> = Generator<typeof NEED_MORE, Result, void>;
type Inflation<Result> = Generator<Uint8Array | typeof NEED_MORE, Result, void>;

const GzipFlag = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 } as const;
const ZLIB_DICTIONARY_FLAG = 0x20;

function inflating(supply: Supply<Uint8Array>, format: DeflateWrapper, options?: ExpandOptions): Supply<Uint8Array> {
  const input = new StreamInput(supply);
  const steps = inflate(input, format, options);
  let failure: { readonly reason: unknown } | undefined;
  return withNext(supply, async () => {
    // A generator that has thrown says that it is done, which would pass for a clean end.
    if (failure) throw failure.reason;
    try {
      for (;;) {
        const step = steps.next();
        if (step.done) return undefined;
        if (step.value !== NEED_MORE) return step.value;
        await input.fill();
      }
    } catch (error) {
      failure = { reason: toProtocolError(error, { action: "decompress", offset: input.offset }) };
      throw failure.reason;
    }
  });
}

/** Yields the output, and `NEED_MORE` when `input` must be filled first. Throws a `Fault`. */
export function* inflate(
  input: ByteInput,
  format: DeflateWrapper,
  { allowUnfinished = false }: ExpandOptions = {},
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
  if (!isZlibHeader(header >> 8, header & 0xff)) {
    const hint = header === 0x1f8b ? ", as gzip does" : "";
    const reason = `the input is not zlib: it begins ${hexByte(header >> 8)} ${hexByte(header & 0xff)}${hint}`;
    throw new Fault("invalid-data", reason, start);
  }
  if (header & ZLIB_DICTIONARY_FLAG) throw new Fault("not-implemented", "the zlib data needs a dictionary", start);
}

function* verify(input: ByteInput, format: DeflateWrapper, name: string, actual: number): Parser<void> {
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

function trailingData(format: DeflateWrapper, offset: number): Fault {
  return new Fault("trailing-data", `other bytes follow the end of the ${format} data`, offset);
}
