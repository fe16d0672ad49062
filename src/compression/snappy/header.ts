import type { ByteInput } from "../../wire/byte-input.ts";
import { readMagic } from "../decoder.ts";

/** A chunk of its own, which holds `sNaPpY`. It begins a stream, and recurs where streams were joined. */
export const STREAM_IDENTIFIER: readonly number[] = [0xff, 0x06, 0x00, 0x00, 0x73, 0x4e, 0x61, 0x50, 0x70, 0x59];

export function readStreamIdentifier(input: ByteInput): void {
  readMagic(input, STREAM_IDENTIFIER, "framed snappy");
}
