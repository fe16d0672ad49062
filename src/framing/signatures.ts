/**
 * Names what a stream begins with, for an error that says what came in place of a frame.
 * @module
 */

import { readOnlyGzip } from "../compression/deflate/decoder.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { peekByte, startsWith } from "../wire/peek.ts";

/** The protocols whose envelope shows which one it is. */
export type EnvelopeProtocol = "binary" | "compact" | "json";

const httpRequestStarts = ["GET ", "POST", "HEAD", "PUT ", "DELE", "OPTI", "PATC", "CONN", "PRI "];

/** The protocol whose envelope begins `distance` ahead. Looks at no more than two bytes. */
export function envelopeProtocol(input: ByteInput, distance = 0): EnvelopeProtocol | undefined {
  if (startsWith(input, [0x80, 0x01], distance)) return "binary";
  if (startsWith(input, [0x82], distance) && [1, 2].includes(peekByte(input, distance + 1) & 0x1f)) return "compact";
  return startsWith(input, "[", distance) ? "json" : undefined;
}

/** Names what commonly arrives in place of Thrift. Looks at no more than four bytes. */
export function foreignFormat(input: ByteInput): string | undefined {
  if (startsWith(input, [0x16, 0x03])) return "a TLS handshake";
  if (startsWith(input, [0x15, 0x03])) return "a TLS alert";
  if (readOnlyGzip.recognises?.(input)) return "gzip data";
  if (startsWith(input, [0x78]) && [0x01, 0x5e, 0x9c, 0xda].includes(peekByte(input, 1))) return "zlib data";
  if (startsWith(input, "HTTP")) return "an HTTP response";
  return httpRequestStarts.some((start) => startsWith(input, start)) ? "an HTTP request" : undefined;
}
