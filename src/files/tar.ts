/**
 * tar, in the old, ustar, GNU and pax forms.
 * @module
 */

import {
  type Decoding,
  hasMore,
  invalid,
  skip,
  skipZeros,
  takeBytes,
  takeSome,
  tooLarge,
  trailingData,
  truncated,
} from "../compression/decoder.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { Fault } from "../wire/fault.ts";
import { peekByte } from "../wire/peek.ts";
import type { ArchiveFormat } from "./archive.ts";
import { type MemberParser, nameOf, streamedMembers } from "./members.ts";

const BLOCK_BYTES = 512;
/** Of a long name or a pax header, which may also hold a file's extended attributes. */
const MAX_METADATA_BYTES = 2 ** 23;

/** Where each field of a header begins and ends. */
const fields = {
  name: [0, 100],
  size: [124, 136],
  checksum: [148, 156],
  magic: [257, 263],
  prefix: [345, 500],
} as const;
const TYPE_INDEX = 156;

/** Links, devices, directories and pipes, which no data follows whatever their size says. */
const TYPES_WITHOUT_DATA = "123456";
/** GNU's long link name, directory listing and volume label, and pax's header for all members. */
const IGNORED_TYPES = "KDVg";

/** What a long name or a pax header says of the member after it. */
interface Overrides {
  name?: string;
  size?: number;
  isSparse?: boolean;
}

export const tar: ArchiveFormat = {
  name: "tar",
  recognises(head) {
    if (!mayBeginWithName(head)) return false;
    peekByte(head, BLOCK_BYTES - 1);
    return isHeader(head.bytes.subarray(head.position, head.position + BLOCK_BYTES));
  },
  members: (bytes) => streamedMembers(bytes, parseArchives),
};

/** A header has no magic number at its start. This rules it out early, so that a short record on a pipe is not held up. */
function mayBeginWithName(head: ByteInput): boolean {
  const first = peekByte(head, 0);
  const mayBeJson = "[{".includes(String.fromCharCode(first)) && head.filled - head.position < BLOCK_BYTES;
  if (first === 0 || mayBeJson) return false;
  for (let index = 0, hasEnded = false; index < fields.name[1]; index++) {
    const byte = peekByte(head, index);
    if (byte === 0) hasEnded = true;
    else if (hasEnded || byte < 0x20) return false;
  }
  return true;
}

/** Reads to the end of the input, so that a compression around it verifies its checksum, and joined archives are read. */
function* parseArchives(input: ByteInput): MemberParser {
  for (let overrides: Overrides = {}; ; ) {
    const zeros = yield* skipZeros(input);
    const start = input.offset;
    if (!(yield* hasMore(input))) {
      if (zeros >= 2 * BLOCK_BYTES) return;
      throw truncated(input, "tar archive, before its end mark");
    }
    if (zeros >= 2 * BLOCK_BYTES && zeros % BLOCK_BYTES !== 0) throw trailingData("tar", start);
    if (zeros > 0 && zeros < 2 * BLOCK_BYTES) throw invalid("the tar header is damaged", start - zeros);

    const header = yield* takeBytes(input, BLOCK_BYTES, "tar header");
    if (!isHeader(header)) throw invalid("the tar header does not match its checksum", start);
    const type = String.fromCharCode(header[TYPE_INDEX] as number);
    const ownSize = numberIn(header, fields.size);
    if (!Number.isSafeInteger(ownSize)) throw invalid("the tar header has an invalid size", start);
    if (type === "L" || type === "x") {
      if (ownSize > MAX_METADATA_BYTES) throw tooLarge("the extended tar header", ownSize, MAX_METADATA_BYTES, start);
      const data = (yield* takeBytes(input, padded(ownSize), "tar header")).subarray(0, ownSize);
      Object.assign(overrides, type === "L" ? { name: textIn(data, [0, ownSize]) } : readPax(data, start));
    } else if (IGNORED_TYPES.includes(type)) {
      yield* skip(input, padded(ownSize), "tar header");
      if (type === "D") overrides = {};
    } else {
      const { name = nameIn(header), size = ownSize, isSparse = type === "S" } = overrides;
      overrides = {};
      if (TYPES_WITHOUT_DATA.includes(type)) continue;
      const unsupported = isSparse ? "a sparse file" : type === "M" ? "continued from another volume" : undefined;
      if (size > 0 || !name.endsWith("/")) yield { name, content: content(input, size, unsupported, start) };
      yield* skip(input, padded(size) - size, "tar archive");
    }
  }
}

function* content(input: ByteInput, size: number, unsupported: string | undefined, offset: number): Decoding {
  if (unsupported) throw new Fault("not-implemented", `the tar member is ${unsupported}; extract it first`, offset);
  for (const end = input.offset + size; input.offset < end; )
    yield yield* takeSome(input, end - input.offset, "tar member");
}

const padded = (size: number): number => Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;

/** The checksum is the sum of the bytes, with its own field as spaces. Some old programs summed them as signed. */
function isHeader(header: Uint8Array): boolean {
  const [start, end] = fields.checksum;
  let sum = 0;
  let highBytes = 0;
  for (let index = 0; index < BLOCK_BYTES; index++) {
    const byte = index >= start && index < end ? 0x20 : (header[index] as number);
    sum += byte;
    highBytes += byte >> 7;
  }
  const declared = numberIn(header, fields.checksum);
  return declared === sum || declared === sum - 256 * highBytes;
}

type Field = readonly [start: number, end: number];

function textIn(header: Uint8Array, [start, end]: Field): string {
  let last = start;
  while (last < end && header[last] !== 0) last++;
  return last === start ? "" : nameOf(header.subarray(start, last));
}

/** Octal digits, or from 8 GiB the byte 80 and then a big-endian number. `NaN` if it is neither. */
function numberIn(header: Uint8Array, [start, end]: Field): number {
  if (header[start] === 0x80) return header.subarray(start + 1, end).reduce((sum, byte) => 256 * sum + byte, 0);
  let value = 0;
  let index = start;
  while (index < end && header[index] === 0x20) index++;
  for (; index < end && (header[index] as number) >> 3 === 6; index++)
    value = 8 * value + ((header[index] as number) & 7);
  return index === end || header[index] === 0 || header[index] === 0x20 ? value : Number.NaN;
}

/** GNU's header has other things where ustar's has the prefix. */
function nameIn(header: Uint8Array): string {
  const prefix = textIn(header, fields.prefix);
  const name = textIn(header, fields.name);
  return prefix && textIn(header, fields.magic) === "ustar" ? `${prefix}/${name}` : name;
}

/** Each line is `LENGTH key=value`, and its length counts the whole line in bytes. */
function readPax(data: Uint8Array, offset: number): Overrides {
  const values = new Map<string, string>();
  for (let start = 0; start < data.length && data[start] !== 0; ) {
    const length = Number.parseInt(nameOf(data.subarray(start, start + 10)), 10);
    const line = data.subarray(start, start + length);
    const [, key, value] = (line.length === length && /^\d+ ([^=]+)=(.*)\n$/s.exec(nameOf(line))) || [];
    if (key === undefined || value === undefined) throw invalid("the pax header is damaged", offset);
    values.set(key, value);
    start += length;
  }
  const name = values.get("GNU.sparse.name") || values.get("path");
  const size = values.get("size");
  if (size && !/^\d{1,15}$/.test(size)) throw invalid("the pax header has an invalid size", offset);
  const isSparse = [...values.keys()].some((key) => key.startsWith("GNU.sparse."));
  return { ...(name && { name }), ...(size && { size: Number(size) }), ...(isSparse && { isSparse }) };
}
