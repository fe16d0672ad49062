/**
 * Reads a zip archive by its central directory, which is the authority on what it holds.
 * @module
 */

import { type Decoding, hasMore, invalid, littleEndian } from "../../compression/decoder.ts";
import { pulling } from "../../compression/expand.ts";
import { ignore } from "../../io/source.ts";
import { StreamInput } from "../../io/stream-input.ts";
import type { Supply } from "../../io/supply.ts";
import type { ByteInput, NEED_MORE } from "../../wire/byte-input.ts";
import type { ArchiveMember, RandomAccess } from "../archive.ts";
import { isAppleDouble, memberOf, streamedMembers } from "../members.ts";
import { checkReadable, readContent, verify } from "./content.ts";
import { parseForwards } from "./forwards.ts";
import { type Entry, readEntry, Signature } from "./headers.ts";

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const END64_BYTES = 56;
const MAX_COMMENT_BYTES = 65_535;
const READ_BYTES = 262_144;
/** Enough for a usual local header, so that a small member is taken in at once and little else with it. */
const HEADER_ALLOWANCE_BYTES = 256;

interface Directory {
  readonly start: number;
  readonly end: number;
  readonly count: number;
}

/** Gives the `next` of a supply of the members. An error inside one member leaves the others readable. */
export async function openDirectory(file: RandomAccess): Promise<Supply<ArchiveMember>["next"]> {
  const directory = await findDirectory(file);
  const reader = new CachedReader(file);
  // Reading forwards gives the members of a file that was cut off, and then says where it went wrong.
  if (!directory) return streamedMembers(reader.from(0, file.size), parseForwards).next;
  const listing = new CachedReader(file).inputFrom(directory.start, directory.end);
  return pulling(
    listing,
    () => readEntries(listing, directory),
    (entry) => {
      if (!entry.isFile || isAppleDouble(entry.name)) return undefined;
      const input = reader.inputFrom(entry.offset, file.size, entry.storedBytes + HEADER_ALLOWANCE_BYTES);
      return memberOf(entry.name, input, readMember(input, entry));
    },
  );
}

/** `undefined` unless the file ends with a directory that lies just where its end record says. */
async function findDirectory(file: RandomAccess): Promise<Directory | undefined> {
  const tailStart = Math.max(file.size - END_BYTES - MAX_COMMENT_BYTES - LOCATOR_BYTES, 0);
  const tail = await file.read(tailStart, file.size - tailStart);
  const endsFile = (index: number): boolean =>
    littleEndian(tail, index, 4) === Signature.end &&
    index + END_BYTES + littleEndian(tail, index + 20, 2) === tail.length;
  let index = tail.length - END_BYTES;
  while (index >= 0 && !endsFile(index)) index--;
  if (index < 0) return undefined;

  let end = tailStart + index;
  let [count, size, start] = [
    littleEndian(tail, index + 10, 2),
    littleEndian(tail, index + 12, 4),
    littleEndian(tail, index + 16, 4),
  ];
  if (index >= LOCATOR_BYTES && littleEndian(tail, index - LOCATOR_BYTES, 4) === Signature.locator64) {
    end = littleEndian(tail, index - LOCATOR_BYTES + 8, 8);
    if (end + END64_BYTES + LOCATOR_BYTES !== tailStart + index) return undefined;
    const record = await file.read(end, END64_BYTES);
    if (littleEndian(record, 0, 4) !== Signature.end64) return undefined;
    [count, size, start] = [littleEndian(record, 32, 8), littleEndian(record, 40, 8), littleEndian(record, 48, 8)];
  }
  return start + size === end ? { start, end, count } : undefined;
}

function* readEntries(input: ByteInput, directory: Directory): Generator<Entry | typeof NEED_MORE, void, void> {
  let count = 0;
  for (let storedBytes = 0; yield* hasMore(input); count++) {
    const start = input.offset;
    const entry = yield* readEntry(input, "central");
    // Members that share their bytes would make a small file hold any amount of data.
    storedBytes += entry.storedBytes;
    if (Math.max(storedBytes, entry.offset + entry.storedBytes) > directory.start) {
      throw invalid("the zip directory lists more data than the archive has", start);
    }
    if (entry.name.endsWith("/") && entry.plainBytes > 0) throw invalid("the zip directory is damaged", start);
    yield entry;
  }
  // Writers without zip64 let the count wrap around.
  if ((count - directory.count) % 2 ** 16 !== 0) {
    throw invalid(`the zip directory lists ${count} members, but declares ${directory.count}`, directory.start);
  }
}

function* readMember(input: ByteInput, entry: Entry): Decoding {
  checkReadable(entry);
  const { name } = yield* readEntry(input, "local");
  if (name !== entry.name) throw invalid("the zip header does not match the directory", entry.offset);
  verify(yield* readContent(input, entry), entry, entry.offset);
}

/** Keeps the last bytes that it read, so that small members in a row cost one read together. */
class CachedReader {
  readonly #file: RandomAccess;
  #start = 0;
  #bytes: Uint8Array = new Uint8Array(0);

  constructor(file: RandomAccess) {
    this.#file = file;
  }

  /** @param chunkBytes The most to give at a time. */
  from(start: number, end: number, chunkBytes = READ_BYTES): Supply<Uint8Array> {
    let offset = start;
    const next = async (): Promise<Uint8Array | undefined> => {
      if (offset >= end) return undefined;
      if (offset < this.#start || offset >= this.#start + this.#bytes.length) {
        this.#bytes = await this.#file.read(offset, Math.min(READ_BYTES, end - offset));
        this.#start = offset;
      }
      const chunk = this.#bytes.subarray(offset - this.#start, Math.min(offset + chunkBytes, end) - this.#start);
      offset += chunk.length;
      return chunk.length > 0 ? chunk : undefined;
    };
    return { next, cancel: async () => {}, release: ignore };
  }

  /** Like `from`, as an input whose offsets are those of the file. */
  inputFrom(start: number, end: number, chunkBytes?: number): StreamInput {
    const input = new StreamInput(this.from(start, end, chunkBytes));
    input.base = start;
    return input;
  }
}
