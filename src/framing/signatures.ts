/**
 * The first bytes of what is not a frame.
 * @module
 */

import { GZIP_MAGIC } from "../compression/compression.ts";
import type { ByteInput } from "../wire/byte-input.ts";

export type ProtocolName = "binary" | "compact" | "json";

const httpRequestStarts = ["GET ", "POST", "HEAD", "PUT ", "DELE", "OPTI", "PATC", "CONN", "PRI "];

/** The byte that is `distance` ahead. Throws `NEED_MORE` or a `Fault` if it is not at hand. */
export function peekByte(input: ByteInput, distance: number): number {
  input.require(input.position + distance + 1);
  return input.bytes[input.position + distance] as number;
}

/** Asks for each byte only if those before it match. */
export function startsWith(input: ByteInput, signature: string | readonly number[], distance = 0): boolean {
  for (let index = 0; index < signature.length; index++) {
    const expected = typeof signature === "string" ? signature.charCodeAt(index) : signature[index];
    if (peekByte(input, distance + index) !== expected) return false;
  }
  return true;
}

/** The protocol whose envelope begins `distance` ahead. Looks at no more than two bytes. */
export function envelopeProtocol(input: ByteInput, distance = 0): ProtocolName | undefined {
  if (startsWith(input, [0x80, 0x01], distance)) return "binary";
  if (startsWith(input, [0x82], distance) && [1, 2].includes(peekByte(input, distance + 1) & 0x1f)) return "compact";
  return startsWith(input, "[", distance) ? "json" : undefined;
}

/** Names what commonly arrives in place of Thrift. Looks at no more than four bytes. */
export function foreignFormat(input: ByteInput): string | undefined {
  if (startsWith(input, [0x16, 0x03])) return "a TLS handshake";
  if (startsWith(input, [0x15, 0x03])) return "a TLS alert";
  if (startsWith(input, GZIP_MAGIC)) return "gzip data";
  if (startsWith(input, [0x78]) && [0x01, 0x5e, 0x9c, 0xda].includes(peekByte(input, 1))) return "zlib data";
  if (startsWith(input, "HTTP")) return "an HTTP response";
  return httpRequestStarts.some((start) => startsWith(input, start)) ? "an HTTP request" : undefined;
}
