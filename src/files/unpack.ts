/**
 * The one place that works out what a file is from its bytes, and takes its compression and archives off.
 * @module
 */

import { copierIntoOneBuffer } from "../compression/expand.ts";
import { type CompressionFormat, uncompressed } from "../compression/format.ts";
import { compressions } from "../compression/names.ts";
import type { FramingFormat } from "../framing/format.ts";
import { framings } from "../framing/names.ts";
import { LookAhead } from "../io/look-ahead.ts";
import type { Supply } from "../io/source.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault } from "../wire/fault.ts";
import type { ArchiveMember, RandomAccess } from "./archive.ts";
import { archives } from "./names.ts";
import { Recogniser } from "./recogniser.ts";

/** One stream of records: a whole file, or a member of an archive. It is good until the next is asked for. */
export interface Part {
  /** Its path in the archive, with `!` after the name of each archive inside that. */
  readonly member: string | undefined;
  /** Its start as it is stored, for trying other formats on. Call `forget` when that is no longer wanted. */
  readonly stored: LookAhead;
  readonly compression: CompressionFormat;
  /** Its bytes once they are expanded. */
  readonly plain: LookAhead;
  /** The same bytes, if they are all in memory. */
  readonly all?: Uint8Array | undefined;
}

export interface UnpackOptions {
  /** The compression of the file, or if that is an archive, of its members. Without it, each is recognised. */
  readonly compression?: CompressionFormat | undefined;
  /** Lets a compressed stream stop after any flush, as a capture of the zlib transport does. */
  readonly allowUnfinished?: boolean | undefined;
  /** The same bytes, if they are those of a whole file. */
  readonly file?: RandomAccess | undefined;
}

/** People put archives in archives, but not this deep. A zip can also be made to hold itself. */
const MAX_ARCHIVE_DEPTH = 4;

/** A small file that expands to more than this is read as a stream after all. */
const MAX_EXPANDED_AT_ONCE_BYTES = 2 ** 19;

const archiveRecogniser = /* @__PURE__ */ new Recogniser(archives);
const outerRecogniser = /* @__PURE__ */ new Recogniser([
  ...archives,
  ...Object.values<CompressionFormat>(compressions),
]);
const framingRecogniser = /* @__PURE__ */ new Recogniser(Object.values(framings));

/**
 * Gives the parts of a file in the order in which it holds them. A fault in a part's own bytes is left for its reader
 * to meet. The caller cancels the supply of `stored`.
 * @param trail The names of the members that it lies within.
 */
export async function* unpack(
  stored: LookAhead,
  options: UnpackOptions,
  trail: readonly string[] = [],
): AsyncGenerator<Part, void> {
  const member = trail.length > 0 ? trail.join("!") : undefined;
  const outer = await (options.compression ? archiveRecogniser : outerRecogniser).formatOf(stored);
  if (outer && "members" in outer) {
    const members = options.file && outer.membersOfFile?.(options.file);
    return yield* partsOfMembers(members ?? outer.members(stored.forget().whole()), trail, options.compression);
  }
  const compression = options.compression ?? outer ?? uncompressed;
  if (compression === uncompressed) return yield { member, stored, compression, plain: stored };
  const expanded = compression.expand(stored.whole(), {
    allowUnfinished: options.allowUnfinished,
    copy: copierIntoOneBuffer(),
  });
  const plain = new LookAhead(expanded);
  try {
    const archive = await archiveRecogniser.formatOf(plain);
    if (!archive) return yield { member, stored, compression, plain };
    stored.forget();
    yield* partsOfMembers(archive.members(plain.forget().whole()), trail, undefined);
    // The compression's last checksum comes after the archive's own end.
    while (await expanded.next());
  } finally {
    await expanded.cancel();
  }
}

/**
 * Like `unpack`, for a small file that is in memory and not empty. Most of what such a file costs is the stages of a
 * stream, so it is expanded at once. An archive, and a file that is damaged or expands far, are left to `unpack`.
 */
export async function unpackAtOnce(bytes: Uint8Array, named: CompressionFormat | undefined): Promise<Part | undefined> {
  const outer = (named ? archiveRecogniser : outerRecogniser).formatOfWhole(bytes);
  if (outer && "members" in outer) return undefined;
  const compression = named ?? outer ?? uncompressed;
  const stored = LookAhead.holding(bytes);
  if (compression === uncompressed) return { member: undefined, stored, compression, plain: stored, all: bytes };
  try {
    const all = (await compression.loadExpander())(bytes, MAX_EXPANDED_AT_ONCE_BYTES);
    if (all.length === 0 || archiveRecogniser.formatOfWhole(all)) return undefined;
    return { member: undefined, stored, compression, plain: LookAhead.holding(all), all };
  } catch (error) {
    if (error instanceof Fault) return undefined;
    throw error;
  }
}

async function* partsOfMembers(
  members: Supply<ArchiveMember>,
  trail: readonly string[],
  compression: CompressionFormat | undefined,
): AsyncGenerator<Part, void> {
  const outer = trail.length > 0 ? trail.join("!") : undefined;
  try {
    if (trail.length === MAX_ARCHIVE_DEPTH) {
      const reason = `archives are nested more than ${MAX_ARCHIVE_DEPTH} deep`;
      throw new ProtocolError("depth-limit", reason, { offset: 0 });
    }
    for (let member: ArchiveMember | undefined; (member = await members.next()); ) {
      if (isHiddenMember(member.name)) continue;
      yield* unpack(new LookAhead(member.bytes), { compression }, [...trail, member.name]);
    }
  } catch (error) {
    throw error instanceof ProtocolError && error.member === undefined ? error.at({ member: outer }) : error;
  }
}

/** Hadoop keeps markers, checksums and unfinished work under such names. */
export function isHiddenName(name: string): boolean {
  return name.startsWith(".") || name.startsWith("_");
}

/** As in a folder. The top folder of an archive is the one that somebody chose to pack, so its name may be anything. */
function isHiddenMember(path: string): boolean {
  const names = path.split("/").filter((name) => !["", ".", ".."].includes(name));
  return names.slice(names.length > 1 ? 1 : 0).some(isHiddenName);
}

/** The framing whose magic number the plain bytes begin with, if any has one. */
export async function recogniseFraming({
  plain,
  all,
}: Pick<Part, "plain" | "all">): Promise<FramingFormat | undefined> {
  return all ? framingRecogniser.formatOfWhole(all) : framingRecogniser.formatOf(plain);
}

/** Whether a stream is an archive, compressed or not. It only looks ahead. */
export async function isArchive(stored: LookAhead, compression: CompressionFormat | undefined): Promise<boolean> {
  const outer = await outerRecogniser.formatOf(stored);
  if (outer && "members" in outer) return true;
  const expanded = (compression ?? outer)?.expand(stored.again({ isPatient: true }));
  if (!expanded) return false;
  return (await archiveRecogniser.formatOf(new LookAhead(expanded)).finally(() => expanded.cancel())) !== undefined;
}
