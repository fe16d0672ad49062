import * as t from "../schema/t.ts";
import type { StructType } from "../schema/types.ts";
import { ThriftError } from "../wire/errors.ts";
import { describeValue } from "../wire/text.ts";

/** A code is sent as its index in this list. Implementations disagree on the meaning of higher numbers. */
const codes = [
  "unknown",
  "unknown-method",
  "invalid-message-type",
  "wrong-method-name",
  "bad-sequence-id",
  "missing-result",
  "internal-error",
  "protocol-error",
  "invalid-transform",
  "invalid-protocol",
  "unsupported-client-type",
] as const;

export type ApplicationErrorCode = (typeof codes)[number];

/** The body of an exception envelope. */
export interface ApplicationErrorFields {
  readonly message?: string | undefined;
  readonly type?: number | undefined;
}

/** Thrift's `TApplicationException`: a call failed in a way that its method does not declare. */
export class ApplicationError extends ThriftError<ApplicationErrorCode> {
  /** The wire form. `from` and `toStruct` convert its values. */
  static readonly struct = /* @__PURE__ */ t.exception("TApplicationException", {
    message: /* @__PURE__ */ t.optional(1, t.string),
    type: /* @__PURE__ */ t.optional(2, t.i32),
  }) as StructType<ApplicationErrorFields>;

  override readonly name: string = "ApplicationError";
  /** The number on the wire. One that has no code of its own is kept here, with the code `"unknown"`. */
  readonly type: number;

  /** @example new ApplicationError("unknown-method", "Unknown function x"); */
  constructor(codeOrType: ApplicationErrorCode | number, message: string, options?: ErrorOptions) {
    const type = typeof codeOrType === "number" ? codeOrType : codes.indexOf(codeOrType);
    if (typeof codeOrType === "number" ? (type | 0) !== type : type < 0) {
      const expected = `a 32-bit integer or one of ${codes.join(", ")}`;
      throw new TypeError(`The code of an ApplicationError is ${describeValue(codeOrType)}, expected ${expected}`);
    }
    super(codes[type] ?? "unknown", message, options);
    this.type = type;
  }

  /** Makes an error from its wire form, in which either field may be missing. */
  static from({ message = "", type = 0 }: ApplicationErrorFields): ApplicationError {
    return new ApplicationError(type, message);
  }

  toStruct(): ApplicationErrorFields {
    return { message: this.message, type: this.type };
  }
}
