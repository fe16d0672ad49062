/**
 * What every decoder is made of. A decoder is a synchronous generator that pauses when it needs more input, so the same
 * code expands a stream and a single buffer.
 * @module
 */

import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault, hexByte } from "../wire/fault.ts";

/** Yields `NEED_MORE` when the input must be filled before it can go on. Throws a `Fault`. */
export type Parser<Result> = Generator<typeof NEED_MORE, Result, void>;

/** A parser that also yields output. Each piece is only lent: the next step may overwrite it. */
export type Decoding<Result = void> = Generator<Uint8Array | typeof NEED_MORE, Result, void>;

export type Decoder = (input: ByteInput) => Decoding;

/** Waits for `count` bytes, and says whether they came before the input ended. */
export function* hasMore(input: ByteInput, count = 1): Parser<boolean> {
  while (input.filled - input.position < count) {
    if (input.ended) return false;
    yield NEED_MORE;
  }
  return true;
}

/**
 * Moves past `count` bytes and gives the index of the first. Read `input.bytes` only afterwards, as it may be replaced.
 * @param part What the bytes belong to, for the error if the input ends.
 */
export function* take(input: ByteInput, count: number, part: string): Parser<number> {
  if (!(yield* hasMore(input, count))) throw truncated(input, part);
  return input.take(count);
}

/** Like `take`, but gives a view, which is good until the input is next filled. */
export function* takeBytes(input: ByteInput, count: number, part: string): Parser<Uint8Array> {
  const index = yield* take(input, count, part);
  return input.bytes.subarray(index, index + count);
}

/** Reads an unsigned little-endian number of `count` bytes. */
export function* takeNumber(input: ByteInput, count: number, part: string): Parser<number> {
  const index = yield* take(input, count, part);
  return littleEndian(input.bytes, index, count);
}

/** Like `takeBytes`, but gives as many of the `count` bytes as are at hand, and at least one. */
export function* takeSome(input: ByteInput, count: number, part: string): Parser<Uint8Array> {
  if (!(yield* hasMore(input))) throw truncated(input, part);
  return input.takeSome(count);
}

/** Moves past `count` bytes without keeping them. */
export function* skip(input: ByteInput, count: number, part: string): Parser<void> {
  for (let left = count; left > 0; ) left -= (yield* takeSome(input, left, part)).length;
}

/** Calls `read` from the same place until it has had enough bytes. For short headers. */
export function* parse<Result>(input: ByteInput, part: string, read: (input: ByteInput) => Result): Parser<Result> {
  for (const start = input.offset; ; yield NEED_MORE) {
    try {
      return read(input);
    } catch (error) {
      if (error instanceof Fault && error.code === "truncated") throw truncated(input, part);
      if (error !== NEED_MORE) throw error;
      input.rewindTo(start);
    }
  }
}

/** Moves past a magic number. It fails at the first wrong byte, without waiting for the others. */
export function readMagic(input: ByteInput, magic: readonly number[], format: string): void {
  const start = input.offset;
  for (const expected of magic) {
    const byte = input.bytes[input.take(1)] as number;
    if (byte === expected) continue;
    if (start > 0) throw trailingData(format, start);
    throw invalid(
      `the input is not ${format}: found ${hexByte(byte)}, expected ${hexByte(expected)}`,
      input.offset - 1,
    );
  }
}

/** Moves past zero bytes, and says how many there were. */
export function* skipZeros(input: ByteInput): Parser<number> {
  const start = input.offset;
  while ((yield* hasMore(input)) && input.bytes[input.position] === 0) {
    do input.position++;
    while (input.position < input.filled && input.bytes[input.position] === 0);
  }
  return input.offset - start;
}

/**
 * Whether anything follows a member. Zeros may pad the end of the input, as on a tape. Zeros in the middle are an
 * error, since they may stand where a member was lost.
 */
export function* hasAnotherMember(input: ByteInput, format: string): Parser<boolean> {
  const padding = yield* skipZeros(input);
  if (!(yield* hasMore(input))) return false;
  if (padding > 0) throw trailingData(format, input.offset - padding);
  return true;
}

/** Exact up to 2 ** 53, which is past any size that can be reached. */
export function littleEndian(bytes: Uint8Array, start: number, count: number): number {
  let value = 0;
  for (let index = start + count - 1; index >= start; index--) value = value * 256 + (bytes[index] as number);
  return value;
}

/** Without an `offset`, the error is placed where the input stands. */
export function invalid(reason: string, offset?: number): Fault {
  return new Fault("invalid-data", reason, offset);
}

export function truncated(input: ByteInput, part: string): Fault {
  return new Fault("truncated", `the input ends inside the ${part}`, input.base + input.filled);
}

export function trailingData(format: string, offset: number): Fault {
  return new Fault("trailing-data", `other bytes follow the end of the ${format} data`, offset);
}

/** @param subject Such as `"the zstd window"`. */
export function tooLarge(subject: string, size: number, limit: number, offset: number): Fault {
  return new Fault("size-limit", `${subject} is ${size} bytes, over the limit of ${limit}`, offset);
}

/** Yields a large block of output in pieces, so that no copy of it is large. */
export function* inPieces(bytes: Uint8Array): Decoding {
  for (let start = 0; start < bytes.length; start += 65_536) yield bytes.subarray(start, start + 65_536);
}
