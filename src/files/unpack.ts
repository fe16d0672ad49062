/**
 * The one place that works out what a file is from its bytes, and takes its compression and archives off.
 * @module
 */

import { type CompressionFormat, uncompressed } from "../compression/format.ts";
import { compressions } from "../compression/names.ts";
import type { FramingFormat } from "../framing/format.ts";
import { framings } from "../framing/names.ts";
import { LookAhead } from "../io/look-ahead.ts";
import type { Supply } from "../io/source.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { matches } from "../wire/peek.ts";
import type { ArchiveFormat, ArchiveMember, RandomAccess } from "./archive.ts";
import { archives } from "./names.ts";

/** One stream of records: a whole file, or a member of an archive. It is good until the next is asked for. */
export interface Part {
  /** Its path in the archive, with `!` after the name of each archive inside that. */
  readonly member: string | undefined;
  /** Its start as it is stored, for trying other formats on. Call `forget` when that is no longer wanted. */
  readonly stored: LookAhead;
  readonly compression: CompressionFormat;
  /** Its bytes once they are expanded. */
  readonly plain: LookAhead;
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

const withMagic = /* @__PURE__ */ Object.values<CompressionFormat>(compressions).filter((format) => format.recognises);

/**
 * Gives the parts of a file in the order in which it holds them. A fault in a part's own bytes is left for its reader
 * to meet. The caller cancels `bytes`.
 */
export function unpack(bytes: Supply<Uint8Array>, options: UnpackOptions): AsyncGenerator<Part, void> {
  return partsWithin(bytes, [], options);
}

async function* partsWithin(
  bytes: Supply<Uint8Array>,
  trail: readonly string[],
  options: UnpackOptions,
): AsyncGenerator<Part, void> {
  const stored = new LookAhead(bytes);
  const member = trail.length > 0 ? trail.join("!") : undefined;
  const outer = await recognise(stored, options.compression ? archives : [...archives, ...withMagic]);
  if (outer && "members" in outer) {
    const members = options.file && outer.membersOfFile?.(options.file);
    return yield* partsOfMembers(members ?? outer.members(stored.forget().whole()), trail, options.compression);
  }
  const compression = options.compression ?? outer ?? uncompressed;
  if (compression === uncompressed) return yield { member, stored, compression, plain: stored };
  const expanded = compression.expand(stored.whole(), options);
  const plain = new LookAhead(expanded);
  try {
    const archive = await recognise(plain, archives);
    if (!archive) return yield { member, stored, compression, plain };
    stored.forget();
    yield* partsOfMembers(archive.members(plain.forget().whole()), trail, undefined);
    // The compression's last checksum comes after the archive's own end.
    while (await expanded.next());
  } finally {
    await expanded.cancel();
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
      if (!isHiddenMember(member.name)) yield* partsWithin(member.bytes, [...trail, member.name], { compression });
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
export function recogniseFraming(plain: LookAhead): Promise<FramingFormat | undefined> {
  return recognise(plain, Object.values(framings));
}

/** Whether a stream is an archive, compressed or not. It only looks ahead. */
export async function isArchive(stored: LookAhead, compression: CompressionFormat | undefined): Promise<boolean> {
  const outer = await recognise(stored, [...archives, ...withMagic]);
  if (outer && "members" in outer) return true;
  const expanded = (compression ?? outer)?.expand(stored.again({ isPatient: true }));
  if (!expanded) return false;
  return (await recognise(new LookAhead(expanded), archives).finally(() => expanded.cancel())) !== undefined;
}

/** Damaged bytes match nothing here. Their error stays in `ahead`, and comes to the reader with its place. */
async function recognise<Format extends ArchiveFormat | CompressionFormat | FramingFormat>(
  ahead: LookAhead,
  candidates: readonly Format[],
): Promise<Format | undefined> {
  let found: Format | undefined;
  const isAny = (head: ByteInput): boolean =>
    (found = candidates.find(({ recognises }) => recognises && matches(head, recognises))) !== undefined;
  try {
    await ahead.begins(isAny);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
  }
  return found;
}
