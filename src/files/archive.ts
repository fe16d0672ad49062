import type { Supply } from "../io/source.ts";
import type { ByteInput } from "../wire/byte-input.ts";

/** A file inside an archive. */
export interface ArchiveMember {
  readonly name: string;
  /**
   * Good until the next member is asked for, which skips what is left, and each chunk until the next is. Cancelling it
   * leaves the archive open.
   */
  readonly bytes: Supply<Uint8Array>;
}

/** A file that can be read at any offset. */
export interface RandomAccess {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** A way to keep many files in one. */
export interface ArchiveFormat {
  readonly name: string;
  /** Whether a stream begins with a valid header. Throws `NEED_MORE` to see more, but only while it might. */
  recognises(head: ByteInput): boolean;
  members(bytes: Supply<Uint8Array>): Supply<ArchiveMember>;
  /** For a format that is read more surely from its end. */
  membersOfFile?(file: RandomAccess): Supply<ArchiveMember>;
}
