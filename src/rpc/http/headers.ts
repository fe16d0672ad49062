/**
 * The rules for the headers of Thrift over HTTP, at both ends.
 * @module
 */

import { quote } from "../../wire/text.ts";

export const CONTENT_TYPE = "application/x-thrift";

/** Headers to send, by their names in lower case. */
export type HeaderFields = Record<string, string>;

/** These describe one hop, so a proxy that passes on all headers must not pass on these. */
const hopHeaders =
  /^(connection|content-(length|encoding)|expect|host|keep-alive|te|trailer|transfer-encoding|upgrade)$/;

/** Returns the value without white space at its ends. Throws a `TypeError` if HTTP cannot carry the name or the value. */
export function checkHeader(name: string, value: string | Uint8Array): string {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
    throw new TypeError(`HTTP cannot carry a header named ${quote(String(name))}`);
  if (typeof value !== "string") throw new TypeError(`The header ${name} is not a string, and HTTP carries only text`);
  const trimmed = value.trim();
  // The value may be a secret, so the message leaves it out.
  if (/[^\t\x20-\x7e\x80-\xff]/.test(trimmed))
    throw new TypeError(`The header ${name} has a character that HTTP cannot carry`);
  return trimmed;
}

/** Checks the headers of a call or a reply, and adds them to `fields`. */
export function addHeaders(fields: HeaderFields, headers: ReadonlyMap<string, string | Uint8Array>): HeaderFields {
  for (const [name, value] of headers) {
    const text = checkHeader(name, value);
    const key = name.toLowerCase();
    if (!hopHeaders.test(key)) fields[key] = text;
  }
  return fields;
}

/** Reads Node's `rawHeaders` as `Headers` would: names in lower case, and repeated values joined. */
export function fromRawHeaders(rawHeaders: readonly string[]): Map<string, string> {
  const headers = new Map<string, string>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] as string).toLowerCase();
    const value = rawHeaders[index + 1] as string;
    if (name.startsWith(":")) continue; // HTTP/2 sends the parts of the request line so.
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : earlier + (name === "cookie" ? "; " : ", ") + value);
  }
  return headers;
}
