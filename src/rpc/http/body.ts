/**
 * Reads an HTTP body, and finds the Thrift message in it.
 * @module
 */

import type { HeaderDecoderOptions } from "../../framing/header/codec.ts";
import { openSource, type Supply } from "../../io/source.ts";
import { OPEN_ARRAY } from "../../json/ascii.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { overLimit, toProtocolError } from "../../wire/fault.ts";
import { limitOption, type Settings } from "../../wire/settings.ts";
import { describeForeign } from "../client/foreign-answer.ts";
import { RawMessage } from "../raw-message.ts";
import { type Account, SMALL_BYTES } from "../server/budget.ts";
import { type Arrival, EXPANDS_FURTHER, Splitter } from "../splitter.ts";

export interface BodyLimit {
  /** The length of a body that is read. A longer one is refused as soon as that is known. @default 16_384_000 */
  readonly maxBodyBytes?: number | undefined;
}

export function bodyLimit({ maxBodyBytes }: BodyLimit): number {
  return limitOption("maxBodyBytes", maxBodyBytes, 16_384_000);
}

/** The body of a request or a response, before it has been read. */
export interface Body {
  readonly supply: Supply<Uint8Array>;
  /** What `content-length` says, or 0 if that is unknown. */
  readonly declaredBytes: number;
}

/**
 * Reads a whole body, and allocates only in step with the bytes that have come. If the body is refused, the caller must
 * cancel it.
 * @param account Counts the bytes, and pauses the reading while the server is short of memory.
 */
export async function readBody(
  { supply, declaredBytes }: Body,
  maxBodyBytes: number,
  account?: Account,
): Promise<Uint8Array> {
  let bytes: Uint8Array = noBytes;
  let length = 0;
  try {
    checkLength(declaredBytes, maxBodyBytes);
    for (let chunk = await supply.next(); chunk; chunk = await supply.next()) {
      const end = checkLength(length + chunk.length, maxBodyBytes);
      if (length === 0 && end === declaredBytes) bytes = chunk;
      else {
        if (end > bytes.length) bytes = grown(bytes, end <= declaredBytes ? Math.min(8 * end, declaredBytes) : 2 * end);
        bytes.set(chunk, length);
      }
      length = end;
      account?.received(length);
      if (account && !account.mayRead) await account.waitToRead();
    }
  } catch (error) {
    supply.release();
    throw error;
  }
  return length === bytes.length ? bytes : bytes.subarray(0, length);
}

const noBytes = /* @__PURE__ */ new Uint8Array(0);

function grown(bytes: Uint8Array, capacity: number): Uint8Array {
  const larger = new Uint8Array(capacity);
  larger.set(bytes);
  return larger;
}

function checkLength(length: number, maxBodyBytes: number): number {
  if (length <= maxBodyBytes) return length;
  throw toProtocolError(overLimit(`a body of at least ${length} bytes`, "maxBodyBytes", maxBodyBytes), { offset: 0 });
}

/** The message of a body, and the frame that it came in. */
export interface BodyMessage extends Pick<Arrival, "framing" | "header"> {
  readonly message: RawMessage;
  /** The name that a THeader peer gave itself. */
  readonly identity?: string | undefined;
}

/**
 * Finds the first message in a body, in any framing. Bytes after it are ignored, as Apache's libraries ignore them.
 * @param account A compressed message waits for room in it before it expands.
 */
export function messageIn(
  body: Uint8Array,
  settings: Settings,
  options: HeaderDecoderOptions,
  account?: Account,
): BodyMessage | Promise<BodyMessage> {
  const first = body[0];
  if (first === 0x80 || first === 0x82 || first === OPEN_ARRAY) return unframedIn(body, settings);
  // Too long for a frame, these bytes can only be white space before JSON, or text that is not Thrift.
  if (
    first === undefined ||
    (/\s/.test(String.fromCharCode(first)) && body.find((byte) => byte > 0x20) === OPEN_ARRAY)
  ) {
    return unframedIn(body, settings);
  }
  return splitOff(body, settings, options, account);
}

function unframedIn(body: Uint8Array, settings: Settings): BodyMessage {
  return { message: new RawMessage(body, settings).trimmed(), framing: "none", header: undefined };
}

async function splitOff(
  body: Uint8Array,
  settings: Settings,
  options: HeaderDecoderOptions,
  account: Account | undefined,
): Promise<BodyMessage> {
  const splitter = new Splitter(openSource(body), settings, options);
  for (;;) {
    try {
      const arrival = splitter.next(account && !account.hasRoom(true) ? SMALL_BYTES : Infinity);
      if (arrival) {
        const { framing, header, bytes } = arrival;
        return {
          message: new RawMessage(bytes, settings).trimmed(),
          framing,
          header,
          identity: splitter.headerDecoder.identity,
        };
      }
      if (splitter.ended) throw new ProtocolError("truncated", "the body holds no message", { offset: body.length });
      await splitter.fill();
    } catch (error) {
      if (error === EXPANDS_FURTHER) await account?.waitForRoom(true);
      // The envelope is sound, so whoever decodes the rest can say what is wrong with it.
      else if (splitter.damaged) return unframedIn(body, settings);
      else throw explained(error, body);
    }
  }
}

function explained(cause: unknown, body: Uint8Array): unknown {
  const found = cause instanceof ProtocolError && describeForeign(body);
  if (!found) return cause;
  return new ProtocolError("bad-version", `the body is ${found}, expected a Thrift message`, { offset: 0, cause });
}
