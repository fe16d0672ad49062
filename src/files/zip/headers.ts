/**
 * The header before each member of a zip archive, and its twin in the central directory.
 * @module
 */

import { invalid, littleEndian, type Parser, take, takeBytes } from "../../compression/decoder.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import { nameOf } from "../members.ts";

/** The first four bytes of each kind of record, as a little-endian number. */
export const Signature = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
} as const;

export const Flag = { encrypted: 0x01, hasDescriptor: 0x08 } as const;

/** A field with this value has its real one in the zip64 extra field. */
export const OVERFLOW = 0xffffffff;
const ZIP64_EXTRA = 1;
const UNIX = 3;
const FileType = { mask: 0xf000, link: 0xa000 } as const;

/** What a member's bytes are checked against. */
export interface Sums {
  readonly crc: number;
  readonly storedBytes: number;
  readonly plainBytes: number;
}

export interface Entry extends Sums {
  readonly name: string;
  readonly flags: number;
  readonly method: number;
  /** Of the member's local header. */
  readonly offset: number;
  readonly isZip64: boolean;
  /** False for a directory, and for a symbolic link, which only the central directory shows. */
  readonly isFile: boolean;
}

export function* readEntry(input: ByteInput, kind: "local" | "central"): Parser<Entry> {
  const start = input.offset;
  const isLocal = kind === "local";
  const part = isLocal ? "zip header" : "zip directory";
  const index = yield* take(input, isLocal ? 30 : 46, part);
  const { view } = input;
  if (view.getUint32(index, true) !== Signature[kind]) throw invalid(`the ${part} is damaged`, start);
  // The directory has one more field before those that the two share.
  const shared = isLocal ? index : index + 2;
  const flags = view.getUint16(shared + 6, true);
  const method = view.getUint16(shared + 8, true);
  const crc = view.getUint32(shared + 14, true);
  const shortOffset = isLocal ? 0 : view.getUint32(index + 42, true);
  const numbers = [view.getUint32(shared + 22, true), view.getUint32(shared + 18, true), shortOffset];
  const nameBytes = view.getUint16(shared + 26, true);
  const extraBytes = view.getUint16(shared + 28, true);
  const commentBytes = isLocal ? 0 : view.getUint16(index + 32, true);
  const mode = !isLocal && view.getUint8(index + 5) === UNIX ? view.getUint16(index + 40, true) : 0;

  const rest = yield* takeBytes(input, nameBytes + extraBytes + commentBytes, part);
  const name = nameOf(rest.subarray(0, nameBytes));
  const zip64 = findZip64(rest, nameBytes, nameBytes + extraBytes);
  let used = 0;
  const [plainBytes = 0, storedBytes = 0, offset = 0] = numbers.map((number) =>
    number === OVERFLOW && zip64 && (used += 8) <= zip64.length ? littleEndian(zip64, used - 8, 8) : number,
  );
  const isFile = !name.endsWith("/") && (mode & FileType.mask) !== FileType.link;
  return {
    name,
    flags,
    method,
    crc,
    storedBytes,
    plainBytes,
    offset: isLocal ? start : offset,
    isZip64: !!zip64,
    isFile,
  };
}

/** Each extra field is an id, a size and that many bytes. */
function findZip64(bytes: Uint8Array, start: number, end: number): Uint8Array | undefined {
  for (let index = start; index + 4 <= end; ) {
    const next = index + 4 + littleEndian(bytes, index + 2, 2);
    if (littleEndian(bytes, index, 2) === ZIP64_EXTRA) return bytes.subarray(index + 4, Math.min(next, end));
    index = next;
  }
  return undefined;
}
