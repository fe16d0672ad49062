/**
 * The errors that bad data and broken connections raise. A wrong argument is a plain `TypeError` or `RangeError`.
 * @module
 */

import { escapeControls } from "./text.ts";
/** The base of every error about data or a peer. `code` is stable; more codes may be added. */
export class ThriftError<Code extends string = string> extends Error {
  override readonly name: string = "ThriftError";
  readonly code: Code;

  constructor(code: Code, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export type ProtocolErrorCode =
  | "truncated"
  | "trailing-data"
  | "invalid-data"
  | "negative-size"
  | "size-limit"
  | "depth-limit"
  | "bad-version"
  | "missing-field"
  | "not-implemented";

export interface ProtocolErrorPlace {
  /** @default "decode" */
  readonly action?: "decode" | "encode" | "convert" | "decompress" | undefined;
  readonly offset: number;
  readonly path?: string | undefined;
  readonly record?: number | undefined;
  readonly recordOffset?: number | undefined;
  /** From 1, in a stream with a record on each line. */
  readonly line?: number | undefined;
  readonly file?: string | undefined;
  readonly member?: string | undefined;
  readonly cause?: unknown;
}

/** Reads as `Cannot decode User.tags[2] at byte 41: length is -1, expected 0 or more`. */
export class ProtocolError extends ThriftError<ProtocolErrorCode> {
  override readonly name: string = "ProtocolError";
  /** What is wrong, without the place. */
  readonly reason: string;
  /** Counted from the start of the stream, not of the chunk. When encoding, where the value would have begun. */
  readonly offset: number;
  /** Such as `User.tags[2]`; empty where no schema is in use. */
  readonly path: string;
  /** In a stream of records, which one, from 0. */
  readonly record: number | undefined;
  /** In a stream of records, where the last good one ended. */
  readonly recordOffset: number | undefined;
  /** From `readFiles`, the file that has the fault. */
  readonly file: string | undefined;
  /** If that file is an archive, the member that has the fault. */
  readonly member: string | undefined;
  readonly #place: ProtocolErrorPlace;

  constructor(code: ProtocolErrorCode, reason: string, place: ProtocolErrorPlace) {
    super(
      code,
      `${describeFile(place)}${describePlace(place)}: ${reason}`,
      place.cause === undefined ? undefined : { cause: place.cause },
    );
    this.reason = reason;
    this.offset = place.offset;
    this.path = place.path ?? "";
    this.record = place.record;
    this.recordOffset = place.recordOffset;
    this.file = place.file;
    this.member = place.member;
    this.#place = place;
  }

  /** @internal Whether this is what could not be done. */
  failedTo(action: ProtocolErrorPlace["action"]): boolean {
    return (this.#place.action ?? "decode") === action;
  }

  /** @internal The same error, with what an outer layer knows of its place. */
  at(place: Partial<ProtocolErrorPlace>, reason = this.reason): ProtocolError {
    return new ProtocolError(this.code, reason, { ...this.#place, ...place });
  }
}

/** The name of a file, or of a member of it, such as `logs.tar!day-1.bin`. */
export function fileName(file: string, member: string | undefined): string {
  return member === undefined ? file : `${file}!${member}`;
}

function describeFile({ file, member }: ProtocolErrorPlace): string {
  return file === undefined ? "" : `${escapeControls(fileName(file, member))}: `;
}

function describePlace({ action = "decode", path, offset, record, recordOffset, line }: ProtocolErrorPlace): string {
  const subject = path ? `Cannot ${action} ${path}` : `Cannot ${action}`;
  if (action === "encode") return record === undefined ? subject : `${subject} in record ${record}`;
  if (record === undefined) return `${subject} at byte ${offset}`;
  const start = recordOffset === undefined ? "" : `, which starts at byte ${recordOffset}`;
  return `${subject} at byte ${offset} (${line ? `line ${line}` : `record ${record}`}${start})`;
}

export type TransportErrorCode =
  | "not-open"
  | "timed-out"
  | "end-of-file"
  | "not-supported"
  | "invalid-state"
  | "authentication-failed"
  | "http-error"
  | "tls-error"
  | "could-not-bind"
  | "network-error";

/** The connection failed, as opposed to the bytes on it being wrong. */
export class TransportError extends ThriftError<TransportErrorCode> {
  override readonly name: string = "TransportError";
  /** Set when a call fails. It is `false` only if the server certainly did not run the call, so it is safe to repeat. */
  declare readonly sent?: boolean;

  constructor(code: TransportErrorCode, message: string, options?: ErrorOptions & { readonly sent?: boolean }) {
    super(code, message, options);
    if (options?.sent !== undefined) this.sent = options.sent;
  }
}
