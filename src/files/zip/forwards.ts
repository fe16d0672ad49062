/**
 * Reads a zip archive from its start, as from a pipe. The central directory comes last, and is only compared.
 * @module
 */

import { crc32 } from "../../compression/checksums/crc32.ts";
import {
  type Decoding,
  hasAnotherMember,
  hasMore,
  invalid,
  type Parser,
  skip,
  takeNumber,
  truncated,
} from "../../compression/decoder.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import type { MemberParser } from "../members.ts";
import { checkReadable, Method, readContent, verify } from "./content.ts";
import { type Entry, Flag, OVERFLOW, readEntry, Signature, type Sums } from "./headers.ts";

/** A descriptor's signature, checksum and the low half of its first size. */
const DESCRIPTOR_START_BYTES = 12;

export function* parseForwards(input: ByteInput): MemberParser {
  do {
    // Sums of the names' hashes, which do not depend on the order.
    let members = 0;
    let listed = 0;
    while ((yield* peekSignature(input)) === Signature.local) {
      const entry = yield* readEntry(input, "local");
      members = (members + hashOf(entry.name)) | 0;
      const content = readMember(input, entry);
      if (entry.isFile) yield { name: entry.name, content };
      else for (const step of content) if (typeof step === "symbol") yield step;
    }
    const start = input.offset;
    while ((yield* peekSignature(input)) === Signature.central) {
      listed = (listed + hashOf((yield* readEntry(input, "central")).name)) | 0;
    }
    yield* skipEnd(input);
    if (listed !== members) throw invalid("the zip directory does not list the members before it", start);
  } while (yield* hasAnotherMember(input, "zip"));
}

function hashOf(name: string): number {
  let hash = 1;
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return hash;
}

function* peekSignature(input: ByteInput): Parser<number> {
  if (!(yield* hasMore(input, 4))) throw truncated(input, "zip archive");
  return input.view.getUint32(input.position, true);
}

function* readMember(input: ByteInput, entry: Entry): Decoding {
  checkReadable(entry);
  const hasDescriptor = entry.flags & Flag.hasDescriptor;
  const isUnsized = hasDescriptor && entry.method === Method.stored;
  const found = yield* isUnsized ? readUpToDescriptor(input) : readContent(input, entry);
  verify(found, hasDescriptor ? yield* readDescriptor(input, entry, found) : entry, entry.offset);
}

/** A writer that cannot seek puts the sums after the data. Their signature is optional. */
function* readDescriptor(input: ByteInput, entry: Entry, found: Sums): Parser<Sums> {
  if ((yield* peekSignature(input)) === Signature.descriptor) input.take(4);
  // Java widens the sizes when it has to, with no word of that in the header.
  const width = entry.isZip64 || Math.max(found.storedBytes, found.plainBytes) >= OVERFLOW ? 8 : 4;
  const crc = yield* takeNumber(input, 4, "zip member");
  const storedBytes = yield* takeNumber(input, width, "zip member");
  return { crc, storedBytes, plainBytes: yield* takeNumber(input, width, "zip member") };
}

/** Stored data has no end mark. It ends at the first descriptor that has the size of all before it. */
function* readUpToDescriptor(input: ByteInput): Decoding<Sums> {
  let crc = 0;
  for (let length = 0; ; ) {
    const isShort = !(yield* hasMore(input, DESCRIPTOR_START_BYTES));
    const { bytes, view, position, filled } = input;
    if (isShort) {
      yield bytes.subarray(position, position + startOfSignature(bytes.subarray(position, filled)));
      throw truncated(input, "zip member");
    }
    const isDescriptor = (index: number): boolean =>
      view.getUint32(index, true) === Signature.descriptor &&
      view.getUint32(index + 8, true) === (length + index - position) % 2 ** 32;
    if (isDescriptor(position)) return { crc, storedBytes: length, plainBytes: length };
    let end = position + 1;
    while (end + DESCRIPTOR_START_BYTES <= filled && !(bytes[end] === 0x50 && isDescriptor(end))) end++;
    const piece = input.takeSome(end - position);
    crc = crc32(piece, crc);
    length += piece.length;
    yield piece;
  }
}

/** Where a descriptor that was cut off may begin in the last few bytes, or else their length. */
function startOfSignature(last: Uint8Array): number {
  const index = last.findIndex((byte, at) => byte === 0x50 && (last[at + 1] ?? 0x4b) === 0x4b);
  return index < 0 ? last.length : index;
}

function* skipEnd(input: ByteInput): Parser<void> {
  const part = "zip directory";
  if ((yield* peekSignature(input)) === Signature.end64) {
    input.take(4);
    yield* skip(input, yield* takeNumber(input, 8, part), part);
  }
  if ((yield* peekSignature(input)) === Signature.locator64) yield* skip(input, 20, part);
  if ((yield* peekSignature(input)) !== Signature.end)
    throw invalid("the zip archive is damaged (no header begins here)");
  yield* skip(input, 20, part);
  yield* skip(input, yield* takeNumber(input, 2, part), "zip comment");
}
