import { ProtocolError, type ProtocolErrorCode, type ProtocolErrorPlace } from "./errors.ts";

/**
 * An unfinished `ProtocolError`. The code that finds a fault knows what is wrong but not where, so each enclosing
 * value adds its step to the path on the way out, and the public entry point calls `toProtocolError`.
 */
export class Fault {
  readonly code: ProtocolErrorCode;
  readonly reason: string;
  /** The fault's offset in the stream. It is unset when encoding. */
  readonly offset: number | undefined;
  path = "";

  constructor(code: ProtocolErrorCode, reason: string, offset?: number) {
    this.code = code;
    this.reason = reason;
    this.offset = offset;
  }
}

/** Adds a step such as `.tags` or `[2]` to the front of a fault's path. Other errors pass unchanged. */
export function within(error: unknown, step: string): unknown {
  if (error instanceof Fault) error.path = step + error.path;
  return error;
}

/** Finishes a fault; `place.path` is the root of its path. Other errors pass unchanged. */
export function toProtocolError(error: unknown, place: ProtocolErrorPlace): unknown {
  if (!(error instanceof Fault)) return error;
  const path = (place.path ?? "") + error.path;
  return new ProtocolError(error.code, error.reason, { ...place, offset: error.offset ?? place.offset, path });
}

/** The fault for going past a limit, which always names the option that raises it. */
export function overLimit(subject: string, option: string, limit: number, offset?: number): Fault {
  const code = option === "maxDepth" ? "depth-limit" : "size-limit";
  return new Fault(code, `${subject} exceeds ${option} (${limit})`, offset);
}

export function hexByte(byte: number): string {
  return byte.toString(16).padStart(2, "0");
}
