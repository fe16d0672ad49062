import { ignore } from "../io/source.ts";
import type { Supply } from "../io/supply.ts";
import { peekByte, startsWith } from "../wire/peek.ts";
import type { ArchiveFormat, ArchiveMember } from "./archive.ts";
import { streamedMembers } from "./members.ts";

/** The latest version that the format has, 6.3, is written as 63. */
const MAX_VERSION = 63;
/** The highest method is the one that stands for AES. */
const MAX_METHOD = 99;
/** An archive without members is only its end record, with every count and offset 0. */
const EMPTY_ARCHIVE = [0x50, 0x4b, 0x05, 0x06, ...new Array<number>(16).fill(0)];

/** zip, with stored and deflated members and with zip64. Its readers are loaded when an archive is met. */
export const zip: ArchiveFormat = {
  name: "zip",
  recognises(head) {
    if (!startsWith(head, "PK\x03\x04")) return startsWith(head, EMPTY_ARCHIVE);
    const method = peekByte(head, 8) + 256 * peekByte(head, 9);
    const nameBytes = peekByte(head, 26) + 256 * peekByte(head, 27);
    return peekByte(head, 4) <= MAX_VERSION && method <= MAX_METHOD && nameBytes > 0;
  },
  members: (bytes) => streamedMembers(bytes, async (input) => (await import("./zip/forwards.ts")).parseForwards(input)),
  membersOfFile(file) {
    let next: Supply<ArchiveMember>["next"] | undefined;
    return {
      next: async () => (next ??= await (await import("./zip/directory.ts")).openDirectory(file))(),
      cancel: async () => {},
      release: ignore,
    };
  },
};
