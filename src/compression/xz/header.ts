import type { ByteInput } from "../../wire/byte-input.ts";
import { crc32 } from "../checksums/crc32.ts";
import { invalid, readMagic } from "../decoder.ts";
import { magicNumbers } from "../magic.ts";

/** Gives the stream's flags, which name the kind of its check. */
export function readStreamHeader(input: ByteInput): number {
  readMagic(input, magicNumbers.xz, "xz");
  const index = input.take(6);
  if (crc32(input.bytes.subarray(index, index + 2)) !== input.view.getUint32(index + 2, true)) {
    throw invalid("the xz header does not match its checksum", input.offset - 4);
  }
  return input.view.getUint16(index);
}
