/**
 * Names what a stream begins with, for an error that says what came in place of a frame.
 * @module
 */

import { readOnlyGzip } from "../compression/deflate/read-only.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { matches, peekByte, startsWith } from "../wire/peek.ts";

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

/** What errors call TTHeader, which is not read. */
export const TT_HEADER = "a TTHeader frame, the framing of CloudWeGo's Kitex";

/**
 * Whether TTHeader's magic number is `distance` ahead. It stands after a frame's length, where THeader has `0f ff`. A
 * bare Binary struct can begin with the same two bytes, so ask only where a message is due.
 */
export function hasTtHeaderMagic(input: ByteInput, distance: number): boolean {
  return startsWith(input, [0x10, 0x00], distance);
}

/** Whether `bytes` begin with a TTHeader frame. It asks for more than the magic: a header that fits, and a message. */
export function isTtHeaderFrame(bytes: Uint8Array): boolean {
  return matches(new ByteInput(bytes), (input) => {
    if (!hasTtHeaderMagic(input, 4)) return false;
    // After the magic come flags, a sequence number and the size of the header in words, as in THeader.
    const payloadStart = 14 + 4 * (256 * peekByte(input, 12) + peekByte(input, 13));
    if (payloadStart === 14 || payloadStart >= 4 + input.view.getInt32(0)) return false;
    // Kitex may put a plain frame around the message.
    return (envelopeProtocol(input, payloadStart) ?? envelopeProtocol(input, payloadStart + 4)) !== undefined;
  });
}
