import type { ByteInput } from "../../wire/byte-input.ts";
import { readMagic } from "../decoder.ts";
import { magicNumbers } from "../magic.ts";

/** A chunk of its own, which holds `sNaPpY`. It begins a stream, and recurs where streams were joined. */
export function readStreamIdentifier(input: ByteInput): void {
  readMagic(input, magicNumbers.framedSnappy, "framed snappy");
}
