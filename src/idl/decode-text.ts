/**
 * Decodes a text file in any of the encodings that editors commonly save.
 * @module
 */

/**
 * Reads UTF-8 or UTF-16, with or without a byte order mark. A byte that is not part of any UTF-8 sequence is read as
 * Windows-1252, so one old comment does not spoil the strings around it.
 * Lines that all end in a bare CR get LF instead.
 */
export function decodeText(content: string | Uint8Array): string {
  const text = typeof content === "string" ? content : decodeBytes(content);
  const bare = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  return bare.includes("\n") ? bare : bare.replaceAll("\r", "\n");
}

function decodeBytes(bytes: Uint8Array): string {
  const utf16 = detectUtf16(bytes);
  if (utf16 !== undefined) return new TextDecoder(utf16).decode(bytes);
  return decodeUtf8(bytes) ?? decodeMixed(bytes);
}

/** Detects UTF-16 by its byte order mark, or else by the zero byte in its first character, which is ASCII. */
function detectUtf16(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  if (bytes[0] === 0 && bytes[1] !== 0) return "utf-16be";
  return undefined;
}

/** Decodes UTF-8, or returns `undefined` if the bytes are not valid UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Windows-1252's characters for 0x80 to 0x9f. Some versions of Node decode these bytes as Latin-1 controls. */
const windowsCharacters = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

function decodeMixed(bytes: Uint8Array): string {
  const encoder = new TextEncoder();
  const utf8 = new Uint8Array(3 * bytes.length);
  let length = 0;
  for (let index = 0; index < bytes.length; ) {
    const end = index + sequenceLength(bytes, index);
    if (end === index) {
      const byte = bytes[index++] as number;
      const character = windowsCharacters[byte - 0x80] ?? String.fromCharCode(byte);
      length += encoder.encodeInto(character, utf8.subarray(length)).written;
    }
    while (index < end) utf8[length++] = bytes[index++] as number;
  }
  return new TextDecoder().decode(utf8.subarray(0, length));
}

/** The length of the UTF-8 sequence at `index`, or 0 if there is none. */
function sequenceLength(bytes: Uint8Array, index: number): number {
  const first = bytes[index] as number;
  if (first < 0x80) return 1;
  if (first < 0xc2 || first > 0xf4) return 0;
  const length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
  for (let next = 1; next < length; next++) if (((bytes[index + next] ?? 0) & 0xc0) !== 0x80) return 0;
  return length;
}
