/**
 * Recovers the bytes of a request whose body a framework's parser has read.
 * @module
 */

import type { IncomingMessage } from "node:http";
import { isBytes } from "../../wire/byte-input.ts";

/**
 * Returns `undefined` if the body is still there to be read. Throws if the parser has changed it beyond recovery.
 * @param given The body that the caller passed, as with Fastify. Express passes its `next` in that place.
 */
export function parsedBodyOf(incoming: IncomingMessage, given: unknown): Uint8Array | undefined {
  if (isBytes(given)) return given;
  if (!incoming.readableDidRead || incoming.method !== "POST") return undefined;
  // Express and Connect leave the result in `body`, and hosts of cloud functions keep the bytes in `rawBody`.
  const { body, rawBody } = incoming as { body?: unknown; rawBody?: unknown };
  const parsed = rawBody ?? (typeof given === "function" ? undefined : given) ?? body;
  if (isBytes(parsed)) return parsed;
  // Only the JSON protocol survives being read as text or as JSON.
  if (typeof parsed === "string" && /^\s*[[{]/.test(parsed)) return Buffer.from(parsed);
  if (Array.isArray(parsed)) return Buffer.from(JSON.stringify(parsed, refuseInexact));
  throw lostBody("has read the body and not kept its bytes");
}

function refuseInexact(_key: string, value: unknown): unknown {
  const isInexact = typeof value === "number" && (Math.abs(value) > Number.MAX_SAFE_INTEGER || Object.is(value, -0));
  if (isInexact) throw lostBody("has read the body as JSON, which does not keep all its numbers exactly");
  return value;
}

function lostBody(what: string): TypeError {
  return new TypeError(
    `A body parser ${what}; mount the Thrift handler before it, or use a parser that gives a Buffer`,
  );
}
