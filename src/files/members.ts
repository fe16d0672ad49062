/**
 * What tar and zip share in giving their members from a stream.
 * @module
 */

import type { Decoding } from "../compression/decoder.ts";
import { copierIntoOneBuffer, pulling } from "../compression/expand.ts";
import { ignore, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import type { Supply } from "../io/supply.ts";
import type { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import type { ArchiveMember } from "./archive.ts";

/** Parses an archive. It is resumed after a member only once that member's `content` has been run to its end. */
export type MemberParser = Generator<{ name: string; content: Decoding } | typeof NEED_MORE, void, void>;

/** The members that `parse` finds. An error inside a member ends the archive too. */
export function streamedMembers(
  bytes: Supply<Uint8Array>,
  parse: (input: ByteInput) => MemberParser | Promise<MemberParser>,
): Supply<ArchiveMember> {
  const input = new StreamInput(bytes);
  let last: ArchiveMember | undefined;
  const nextMember = pulling(
    input,
    () => parse(input),
    ({ name, content }) => memberOf(name, input, content),
  );
  return withNext(bytes, async () => {
    do {
      while (await last?.bytes.next());
      last = await nextMember();
    } while (last && isAppleDouble(last.name));
    return last;
  });
}

/** A member whose bytes `content` takes from `input`. */
export function memberOf(name: string, input: StreamInput, content: Decoding): ArchiveMember {
  const pull = pulling(input, () => content, copierIntoOneBuffer());
  let latest: Promise<Uint8Array | undefined> | undefined;
  // The archive may start to skip the member while a read that was given up is still under way.
  const next = (): Promise<Uint8Array | undefined> => (latest = latest?.then(pull) ?? pull());
  return { name, bytes: { next, cancel: async () => {}, release: ignore } };
}

/** macOS keeps a file's attributes in a member beside it, whose first bytes would read as an empty struct. */
export function isAppleDouble(name: string): boolean {
  return name.startsWith("._", name.lastIndexOf("/") + 1);
}

const utf8 = /* @__PURE__ */ new TextDecoder();

/** A name is only shown and never opened, so bytes that are not UTF-8 just become U+FFFD. */
export function nameOf(bytes: Uint8Array): string {
  return utf8.decode(bytes);
}
