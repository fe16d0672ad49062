import { crc32 } from "../../compression/checksums/crc32.ts";
import { type Decoding, invalid, takeSome } from "../../compression/decoder.ts";
import { inflateRaw } from "../../compression/deflate/decoder.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { type Entry, Flag, type Sums } from "./headers.ts";

export const Method = { stored: 0, deflated: 8 } as const;

const otherMethods: Readonly<Record<number, string>> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "zstd",
  95: "xz",
};

export function checkReadable({ flags, method, offset }: Entry): void {
  if (flags & Flag.encrypted) throw new Fault("not-implemented", "the zip member is encrypted", offset);
  if (method === Method.stored || method === Method.deflated) return;
  const name = otherMethods[method] ?? `method ${method}`;
  const reason = `the zip member is compressed with ${name}, expected deflate or none; extract it first`;
  throw new Fault("not-implemented", reason, offset);
}

/** Yields the plain bytes of a member whose header has been read, and returns what they add up to. */
export function* readContent(input: ByteInput, { method, storedBytes }: Entry): Decoding<Sums> {
  const start = input.offset;
  if (method === Method.deflated) {
    const { checksum = 0, length = 0 } = (yield* inflateRaw(input, "zip member", crc32)) ?? {};
    return { crc: checksum, storedBytes: input.offset - start, plainBytes: length };
  }
  let crc = 0;
  while (input.offset < start + storedBytes) {
    const piece = yield* takeSome(input, start + storedBytes - input.offset, "zip member");
    crc = crc32(piece, crc);
    yield piece;
  }
  return { crc, storedBytes, plainBytes: storedBytes };
}

export function verify(found: Sums, declared: Sums, offset: number): void {
  if (found.storedBytes !== declared.storedBytes || found.plainBytes !== declared.plainBytes) {
    throw invalid("the zip member does not have the size that it declares", offset);
  }
  if (found.crc !== declared.crc) throw invalid("the zip member does not match its checksum", offset);
}
