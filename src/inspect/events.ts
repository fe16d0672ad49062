/**
 * What an inspection finds, in the order of the input. `--json` prints these as they are.
 * @module
 */

import type { EnvelopeType } from "../wire/wire-type.ts";
import type { Format } from "./format.ts";

export type Confidence = "high" | "medium" | "low";

export interface FormatEvent extends Format {
  readonly event: "format";
  /** How the first message's envelope is spelled; `null` for bare records. */
  readonly envelope: string | null;
  readonly confidence: Confidence | "given";
  /** The reason for the confidence, and for each part of the format that has a reason of its own. */
  readonly reasons: { readonly [Part in keyof Format]?: string | undefined } & { readonly confidence: string };
}

export interface ForeignEvent {
  readonly event: "foreign";
  readonly compression: Format["compression"];
  readonly looksLike: string;
  readonly advice: string;
  /** The first bytes of the input, in hexadecimal. */
  readonly hex: string;
}

export interface RecordEvent {
  readonly event: "record";
  readonly record: number;
  readonly offset: number;
  readonly frameBytes?: number | undefined;
  readonly header?: HeaderSummary | undefined;
  readonly envelope?: { readonly name: string; readonly type: EnvelopeType; readonly seqId: number } | undefined;
}

export interface HeaderSummary {
  readonly seqId: number;
  readonly flags: number;
  readonly transforms: readonly string[];
  readonly headers: readonly (readonly [name: string, value: string])[];
}

/** Where a value is in its parent: a field has an `id`, an element an `index`, and a map's also a `part`. */
export interface Step {
  readonly id?: number;
  readonly index?: number;
  readonly part?: "key" | "value";
}

export interface ValueEvent extends Step {
  readonly event: "value";
  readonly record: number;
  readonly offset: number;
  readonly depth: number;
  readonly path: string;
  type: string;
  /** How many elements or entries a container has, or how many bytes a string has. */
  length?: number | undefined;
  /** An i64 is decimal text, as is a number that JSON lacks. A binary is hexadecimal. */
  value?: boolean | number | string;
  shortened?: true;
  damaged?: true;
}

/** Values that were checked and not shown. */
export interface OmittedEvent {
  readonly event: "omitted";
  readonly depth: number;
  readonly count: number;
  readonly unit: "record" | "field" | "item" | "entry";
}

export interface DamageEvent {
  readonly event: "damage";
  readonly code: string;
  readonly reason: string;
  readonly offset: number;
  readonly record: number;
  readonly path: string;
  /** The bytes around the fault. It is absent if the compressed data is what is damaged. */
  readonly excerpt?: { readonly offset: number; readonly hex: string; readonly mark: number } | undefined;
}

export interface EndEvent {
  readonly event: "end";
  /** The number of whole records. */
  readonly records: number;
  /** The offset at which the last whole record ended. */
  readonly bytes: number;
  readonly damaged: boolean;
}

export type InspectionEvent =
  FormatEvent | ForeignEvent | RecordEvent | ValueEvent | OmittedEvent | DamageEvent | EndEvent;
