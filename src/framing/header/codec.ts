/**
 * Turns THeader frames into messages and back. It applies transforms, and keeps a connection's persistent headers.
 * @module
 */

import { checkBytes } from "../../io/chunks.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { Fault, overLimit } from "../../wire/fault.ts";
import { limitOption } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import { checkFrameLength, type FrameLimits, frameLimit } from "../framed.ts";
import {
  buildHeaderFrame,
  checkHeaderCount,
  type HeaderFrameLimits,
  lossyText,
  type ParsedHeaderFrame,
} from "./frame.ts";
import type { HeaderTransform } from "./transform.ts";

/** Headers to send, as a `Map` or an object. */
export type HeadersInput = ReadonlyMap<string, string | Uint8Array> | Readonly<Record<string, string | Uint8Array>>;

export interface HeaderMessageInput {
  /** A whole message with its own envelope, before any transform. */
  readonly payload: Uint8Array;
  /** One of `ProtocolId`. */
  readonly protocolId: number;
  /** @default 0 */
  readonly seqId?: number | undefined;
  /** The frame's flags, which a server echoes. Bit 0 says that the sender accepts replies out of order. @default 0 */
  readonly flags?: number | undefined;
  readonly headers?: HeadersInput | undefined;
  /** How to compress the payload. Use at most one, since peers apply several in different orders. @default [] */
  readonly transforms?: readonly HeaderTransform[] | undefined;
}

export interface HeaderMessage extends HeaderMessageInput {
  readonly seqId: number;
  readonly flags: number;
  /** The message's headers and the connection's persistent ones, which take precedence. Invalid UTF-8 shows as U+FFFD. */
  readonly headers: Map<string, string>;
  /** The exact values of those headers that are not UTF-8. */
  readonly binaryHeaders: Map<string, Uint8Array>;
  /** The transforms that have been undone, ready to be used for the reply. */
  readonly transforms: readonly HeaderTransform[];
}

export interface HeaderLimits extends FrameLimits {
  /** How many headers one frame may have, and how many persistent ones a connection may have. @default 1000 */
  readonly maxHeaders?: number | undefined;
}

export interface HeaderDecoderOptions extends HeaderLimits {
  /** The transforms to accept besides zlib. @default [] */
  readonly transforms?: readonly HeaderTransform[] | undefined;
  /** The total length of the names and values of the persistent headers that are remembered. @default 65_536 */
  readonly maxPersistentHeaderBytes?: number | undefined;
}

export interface HeaderEncoderOptions extends HeaderLimits {
  /** Headers for the whole connection. Every frame repeats them, since not all peers remember them. Apache's ignore them. */
  readonly persistentHeaders?: HeadersInput | undefined;
  /** A name for this end, sent in every frame. Nothing authenticates it. */
  readonly identity?: string | undefined;
}

const IDENTITY = "identity";
const ID_VERSION = "id_version";
const KNOWN_ID_VERSION = "1";

export const transformNames: Readonly<Record<number, string>> = { 1: "zlib", 3: "snappy", 5: "zstd" };
const encoder = /* @__PURE__ */ new TextEncoder();

/** Undoes the transforms of one connection's frames, and remembers its persistent headers. */
export class HeaderDecoder {
  /** The limits to pass to `parseHeaderFrame`. */
  readonly limits: HeaderFrameLimits;
  /** The name that the peer last gave itself. */
  identity: string | undefined;
  readonly #transforms: readonly HeaderTransform[];
  readonly #maxPersistentBytes: number;
  readonly #persistent = new Map<string, string | Uint8Array>();
  #persistentBytes = 0;

  /** @param builtIn Accepted whatever the options say. A connection passes zlib, and a file loads it on demand. */
  constructor(options: HeaderDecoderOptions = {}, builtIn: readonly HeaderTransform[] = []) {
    this.limits = headerLimits(options);
    this.#transforms = [...checkTransforms(options.transforms), ...builtIn];
    this.#maxPersistentBytes = limitOption("maxPersistentHeaderBytes", options.maxPersistentHeaderBytes, 65_536);
  }

  /**
   * Throws a `Fault` or a `ProtocolError`. With no transform, the payload is still the frame's own view.
   * @param maxPayloadBytes How far the transforms may expand the payload.
   */
  decode(frame: ParsedHeaderFrame, maxPayloadBytes = this.limits.maxFrameBytes): HeaderMessage {
    this.#remember(frame);
    const headers = new Map<string, string>();
    const binaryHeaders = new Map<string, Uint8Array>();
    for (const pairs of [frame.headers, this.#persistent]) {
      for (const [key, value] of pairs) {
        headers.set(key, typeof value === "string" ? value : lossyText(value));
        if (typeof value === "string") binaryHeaders.delete(key);
        else binaryHeaders.set(key, value.slice());
      }
    }
    if (headers.get(ID_VERSION) === KNOWN_ID_VERSION) this.identity = headers.get(IDENTITY) ?? this.identity;
    const transforms = frame.transformIds.map((id) => this.#transformWith(id, frame.offset));
    const payload = transforms.reduceRight(
      (bytes, transform) => undo(transform, bytes, maxPayloadBytes, frame.payloadOffset),
      frame.payload,
    );
    const { protocolId, seqId, flags } = frame;
    return { payload, protocolId, seqId, flags, headers, binaryHeaders, transforms };
  }

  #remember({ persistentHeaders, offset }: ParsedHeaderFrame): void {
    let count = this.#persistent.size;
    let bytes = this.#persistentBytes;
    for (const [key, value] of persistentHeaders) {
      const old = this.#persistent.get(key);
      if (old === value) continue;
      if (old === undefined) count++;
      bytes += byteLength(value) + (old === undefined ? byteLength(key) : -byteLength(old));
    }
    checkHeaderCount(count, this.limits.maxHeaders, offset);
    if (bytes > this.#maxPersistentBytes) {
      const subject = `a total of ${bytes} bytes of persistent headers`;
      throw overLimit(subject, "maxPersistentHeaderBytes", this.#maxPersistentBytes, offset);
    }
    for (const [key, value] of persistentHeaders) this.#persistent.set(key, value);
    this.#persistentBytes = bytes;
  }

  #transformWith(id: number, offset: number): HeaderTransform {
    const transform = this.#transforms.find((candidate) => candidate.id === id);
    if (transform) return transform;
    const name = transformNames[id];
    const reason = name
      ? `the frame uses the ${name} transform; add the one from "thriftstream/${name}" to the option transforms`
      : `the frame uses the unknown transform ${id}`;
    throw new Fault("not-implemented", reason, offset);
  }
}

/** Builds one connection's frames, with its persistent headers and identity. */
export class HeaderEncoder {
  readonly persistentHeaders: Map<string, string | Uint8Array>;
  readonly #identity: string | undefined;
  readonly #limits: HeaderFrameLimits;

  constructor(options: HeaderEncoderOptions = {}) {
    this.#limits = headerLimits(options);
    this.persistentHeaders = toMap(options.persistentHeaders);
    this.#identity = options.identity;
  }

  /** Appends one frame. If it throws, which may be a `Fault`, `output` is as it was. */
  encode(output: ByteOutput, message: HeaderMessageInput): void {
    const { protocolId, seqId = 0, flags = 0 } = message;
    checkFrameLength(checkBytes(message.payload).length, this.#limits.maxFrameBytes);
    const transforms = checkTransforms(message.transforms);
    const payload = transforms.reduce((bytes, transform) => transform.compress(bytes), message.payload);
    const headers = toMap(message.headers);
    if (this.#identity !== undefined) headers.set(IDENTITY, this.#identity).set(ID_VERSION, KNOWN_ID_VERSION);
    const transformIds = transforms.map(({ id }) => id);
    const frame = {
      flags,
      seqId,
      protocolId,
      transformIds,
      headers,
      persistentHeaders: this.persistentHeaders,
      payload,
    };
    buildHeaderFrame(output, frame, this.#limits);
  }
}

function undo(transform: HeaderTransform, bytes: Uint8Array, maxFrameBytes: number, offset: number): Uint8Array {
  const subject = `the ${transformNames[transform.id] ?? `transform ${transform.id}`} payload`;
  try {
    const payload = transform.decompress(bytes, maxFrameBytes);
    if (payload.length <= maxFrameBytes) return payload;
  } catch (cause) {
    if (!(cause instanceof RangeError)) {
      const reason = `${subject} is invalid: ${cause instanceof Error ? cause.message : describeValue(cause)}`;
      throw new ProtocolError("invalid-data", reason, { action: "decompress", offset, cause });
    }
  }
  const { code, reason } = overLimit(`${subject}, once decompressed,`, "maxFrameBytes", maxFrameBytes);
  throw new ProtocolError(code, reason, { action: "decompress", offset });
}

function headerLimits(options: HeaderLimits): HeaderFrameLimits {
  return { maxFrameBytes: frameLimit(options), maxHeaders: limitOption("maxHeaders", options.maxHeaders, 1000) };
}

function checkTransforms(transforms: readonly HeaderTransform[] = []): readonly HeaderTransform[] {
  if (Array.isArray(transforms) && transforms.every((transform) => typeof transform?.decompress === "function")) {
    return transforms;
  }
  throw new TypeError("The transforms must be an array such as [zlibTransform], [snappy] or [await loadZstd()]");
}

function toMap(headers: HeadersInput = {}): Map<string, string | Uint8Array> {
  return new Map(Symbol.iterator in headers ? headers : Object.entries(headers));
}

function byteLength(value: string | Uint8Array): number {
  return (typeof value === "string" ? encoder.encode(value) : value).length;
}
