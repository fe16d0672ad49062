/**
 * What the two ends of Thrift over HTTP share.
 * @module
 */

import { openSource } from "../../io/source.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { overLimit, toProtocolError } from "../../wire/fault.ts";
import { limitOption } from "../../wire/settings.ts";
import type { ConnectionInfo } from "../server/context.ts";

export const CONTENT_TYPE = "application/x-thrift";

/** How the adapter for `node:http` tells a handler what a `Request` cannot. */
export const connectionsOfRequests = /* @__PURE__ */ new WeakMap<Request, ConnectionInfo>();

export interface BodyLimit {
  /** The length of a body that is read. A longer one is refused as soon as that is known. @default 16_384_000 */
  readonly maxBodyBytes?: number | undefined;
}

/** They describe one hop, so a proxy that passes on all headers must not pass on these. */
const hopHeaders =
  /^(connection|content-(length|encoding)|expect|host|keep-alive|te|trailer|transfer-encoding|upgrade)$/i;

export function bodyLimit({ maxBodyBytes }: BodyLimit): number {
  return limitOption("maxBodyBytes", maxBodyBytes, 16_384_000);
}

/** Throws a `TypeError` for a name or value that HTTP cannot carry. */
export function setHeaders(target: Headers, headers: ReadonlyMap<string, string | Uint8Array>): Headers {
  for (const [name, value] of headers) {
    if (typeof value !== "string")
      throw new TypeError(`The header ${name} is not a string, and HTTP carries only text`);
    if (!hopHeaders.test(name)) target.set(name, value);
  }
  return target;
}

/** Memory grows only with the bytes that have come. A body that is refused is left for the caller to cancel. */
export async function readBody({ body, headers }: Request | Response, maxBodyBytes: number): Promise<Uint8Array> {
  const check = (length: number): void => {
    if (length <= maxBodyBytes) return;
    const fault = overLimit(`a body of at least ${length} bytes`, "maxBodyBytes", maxBodyBytes);
    throw toProtocolError(fault, { offset: 0 });
  };
  check(Number(headers.get("content-length")) || 0);
  const output = new ByteOutput();
  const supply = openSource(body ?? []);
  try {
    for (let chunk = await supply.next(); chunk; chunk = await supply.next()) {
      check(output.position + chunk.length);
      output.writeBytes(chunk);
    }
  } finally {
    supply.release();
  }
  return output.bytes.subarray(0, output.position);
}
