/**
 * What the compiler needs to know about a protocol: snippets of JavaScript for each kind of token.
 *
 * A snippet works on `bytes`, its DataView `view`, the index `at` and the bound `end`, and may use the integer
 * temporaries `x` and `y`. Its arguments are names of variables.
 * @module
 */

import type { WireType } from "./wire-type.ts";

export type NumberKind = "bool" | "i8" | "i16" | "i32" | "i64" | "float" | "double";

export interface Template {
  /** The values that the snippets may use, by name. */
  readonly helpers: Readonly<Record<string, unknown>>;
}

/**
 * A snippet does `return` on anything short, wrong or merely unusual, and the interpreter takes over. It may leave `at`
 * past `end`, having read stale bytes, since that is checked before anything is returned.
 */
export interface ReadTemplate extends Template {
  /** The bytes that each value of the kind takes, if that is fixed. `number` relies on the caller to check for them. */
  width(kind: NumberKind): number | undefined;
  number(kind: NumberKind, target: string): string;
  /** The length before a string or binary, which is never negative. */
  length(target: string): string;
  listHeader(length: string, element: WireType): string;
  mapHeader(length: string, key: WireType, value: WireType): string;
  /**
   * A whole struct: it runs each field's `body`, and skips the others within `depth` further levels. Fields nearly always
   * come in order, so it tries each in turn, in straight code, and goes round again for the rest.
   * @param onOther Gives the code to run after any other field has been skipped.
   */
  fields(fields: readonly FieldReader[], onOther?: (field: OtherField) => string): string;
}

/** Expressions that describe a field that has just been skipped. */
export interface OtherField {
  readonly id: string;
  /** Its `WireType`. */
  readonly type: string;
  /** The index at which its value starts. */
  readonly start: string;
  /** Its value, if it is a bool. */
  readonly bool: string;
}

export interface FieldReader {
  readonly id: number;
  readonly type: WireType;
  /** The variable that `body` sets. */
  readonly target: string;
  readonly body: string;
}

/** The compiler checks each value and makes room first: no header or number takes more than `MAX_TOKEN_BYTES`. */
export interface WriteTemplate extends Template {
  /** Whether the protocol can carry the type at all. If not, the interpreter says why. */
  supports(type: WireType): boolean;
  /** Writes a number. An i64 is taken from `halves`, not from `value`. */
  number(kind: NumberKind, value: string): string;
  /** Writes the length of a string or binary, and touches no byte after it. */
  length(value: string): string;
  /** How many bytes a length below 128 takes. */
  readonly shortLengthBytes: number;
  /** Writes the length and the text, given room for three bytes a character. `at` is -1 after a lone surrogate. */
  string(value: string, replace: boolean): string;
  listHeader(length: string, element: WireType): string;
  mapHeader(length: string, key: WireType, value: WireType): string;
  /** Runs before a struct's first field. */
  readonly structBegin: string;
  /** Writes a field's header and then runs `body`. `previous` has the ids that the field before can have, or 0 for none. */
  field(id: number, type: WireType, previous: readonly number[], value: string, body: string): string;
}

export const MAX_TOKEN_BYTES = 10;
