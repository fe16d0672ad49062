/**
 * Reads the two wrappers of deflate data: gzip (RFC 1952) and zlib (RFC 1950).
 * @module
 */

import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault, hexByte } from "../../wire/fault.ts";
import { adler32 } from "../checksums/adler32.ts";
import { type Checksum, crc32 } from "../checksums/crc32.ts";
import {
  type Decoding,
  hasAnotherMember,
  hasMore,
  invalid,
  littleEndian,
  type Parser,
  parse,
  readMagic,
  take,
  takeBytes,
  takeNumber,
  trailingData,
  truncated,
} from "../decoder.ts";
import { expandWhole } from "../expand.ts";
import type { ExpandOptions } from "../format.ts";
import { type DeflateWrapper, GZIP_MAGIC, isZlibHeader } from "./header.ts";
import { createNativeInflater } from "./native-inflater.ts";
import { PortableInflater } from "./portable-inflater.ts";

const GzipFlag = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 } as const;
const ZLIB_DICTIONARY_FLAG = 0x20;

export const checksums: Readonly<Record<DeflateWrapper, Checksum>> = { gzip: crc32, zlib: adler32 };

/** An `Expander` that needs no loading. */
export function inflateWhole(bytes: Uint8Array, format: DeflateWrapper, maxBytes: number): Uint8Array {
  return expandWhole((input) => inflate(input, format, { isForgetful: true }), bytes, maxBytes);
}

export function* inflate(input: ByteInput, format: DeflateWrapper, options: ExpandOptions = {}): Decoding {
  if (options.allowUnfinished && !(yield* hasMore(input))) return;
  const isGzip = format === "gzip";
  do {
    yield* isGzip ? readGzipHeader(input) : readZlibHeader(input);
    const plain = yield* inflateRaw(input, `${format} data`, checksums[format], options);
    if (!plain) return;
    yield* verify(input, format, "checksum", plain.checksum);
    if (isGzip) yield* verify(input, format, "length", plain.length % 2 ** 32);
    else if (yield* hasMore(input)) throw trailingData(format, input.offset);
  } while (yield* hasAnotherMember(input, format));
}

/**
 * Inflates bare deflate data, which some other bytes must follow. Returns the checksum and length of the output, or
 * `undefined` if `allowUnfinished` let the input stop early.
 */
export function* inflateRaw(
  input: ByteInput,
  part: string,
  update: Checksum,
  { allowUnfinished, isForgetful }: ExpandOptions = {},
): Decoding<{ checksum: number; length: number } | undefined> {
  const inflater = createNativeInflater(isForgetful) ?? new PortableInflater();
  let checksum: number | undefined;
  let length = 0;
  while (!inflater.finished) {
    if (!(yield* hasMore(input))) {
      if (allowUnfinished && inflater.endsAtFlush()) return undefined;
      throw truncated(input, part);
    }
    for (const bytes of inflater.read(input)) {
      checksum = update(bytes, checksum);
      length += bytes.length;
      yield bytes;
    }
  }
  return { checksum: checksum ?? update(new Uint8Array(0)), length };
}

function* readGzipHeader(input: ByteInput): Parser<void> {
  const index = yield* parse(input, "gzip header", () => {
    readMagic(input, GZIP_MAGIC, "gzip");
    const flags = input.bytes[input.take(1)] as number;
    if (flags & GzipFlag.reserved)
      throw invalid(`the gzip header has unknown flags (${hexByte(flags)})`, input.offset - 1);
    return input.take(6) - 4; // The time, the level and the operating system.
  });
  const flags = input.bytes[index + 3] as number;
  let crc = 0;
  const note = (bytes: Uint8Array): Uint8Array => {
    if (flags & GzipFlag.headerCrc) crc = crc32(bytes, crc);
    return bytes;
  };
  note(input.bytes.subarray(index, input.position));

  if (flags & GzipFlag.extra) {
    const length = littleEndian(note(yield* takeBytes(input, 2, "gzip header")), 0, 2);
    note(yield* takeBytes(input, length, "gzip header"));
  }
  for (const text of [GzipFlag.name, GzipFlag.comment]) {
    for (let length = 0; flags & text && length === 0; ) {
      if (!(yield* hasMore(input))) throw truncated(input, "gzip header");
      length = input.bytes.subarray(input.position, input.filled).indexOf(0) + 1;
      note(input.takeSome(length || Infinity));
    }
  }
  if (flags & GzipFlag.headerCrc && (yield* takeNumber(input, 2, "gzip header")) !== (crc & 0xffff)) {
    throw invalid("the gzip header does not match its checksum", input.offset - 2);
  }
}

function* readZlibHeader(input: ByteInput): Parser<void> {
  const start = input.offset;
  const index = yield* take(input, 2, "zlib header");
  const header = input.view.getUint16(index);
  if (!isZlibHeader(header >> 8, header & 0xff)) {
    const hint = header === 0x1f8b ? ", as gzip does" : "";
    const reason = `the input is not zlib: it begins ${hexByte(header >> 8)} ${hexByte(header & 0xff)}${hint}`;
    throw invalid(reason, start);
  }
  if (header & ZLIB_DICTIONARY_FLAG) throw new Fault("not-implemented", "the zlib data needs a dictionary", start);
}

function* verify(input: ByteInput, format: DeflateWrapper, name: string, actual: number): Parser<void> {
  const index = yield* take(input, 4, `${format} trailer`);
  const declared = input.view.getUint32(index, format === "gzip");
  if (declared === actual) return;
  const reason = `the ${format} data is damaged: its ${name} is ${actual}, but the trailer says ${declared}`;
  throw invalid(reason, input.offset - 4);
}
