import { describeValue } from "./text.ts";

export type Dialect = "apache" | "fbthrift";

/** A field that was in the data and is not in the value. */
export interface SkippedField {
  /**
   * The field names that lead to it, without positions in containers: `"Span.tags.count"`. An unknown field has no name,
   * so its path is that of its struct: `"Span.tags"`.
   */
  readonly path: string;
  /** The field's id. An unknown field of SimpleJSON has a `name` instead. */
  readonly id: number | undefined;
  readonly name?: string;
  readonly reason: "unknown-field" | "wrong-type";
  /** The type in the data, such as `"i16"` or `"list<string>"`. */
  readonly found: string;
  /** The type in the schema, for `"wrong-type"`. */
  readonly expected?: string;
}

/** The options that every way of reading and writing shares. */
export interface CodecOptions {
  /** Whose rules apply. Bare Compact data cannot reveal it, and the wrong one garbles doubles. @default "apache" */
  readonly dialect?: Dialect | undefined;
  /** `false` runs the interpreter, as also happens by itself where `eval` is forbidden. @default true */
  readonly compile?: boolean | undefined;
  /**
   * With `"ignore"`, a missing required field reads as its default or zero, and an unset required field or an empty
   * union may be written.
   * @default "error"
   */
  readonly required?: "error" | "ignore" | undefined;
  /** With `"replace"`, invalid UTF-8 and lone surrogates become U+FFFD. @default "error" */
  readonly utf8?: "error" | "replace" | undefined;
  /** Keeps the fields that the schema does not know under `unknownFields`, from where they are written back. @default false */
  readonly keepUnknown?: boolean | undefined;
  /**
   * Is called for each field that is unknown or has the wrong type, once the value that holds it has been read. Fields
   * that `t.pick`, `t.omit` or `select` leave out are not reported.
   */
  readonly onSkip?: ((field: SkippedField) => unknown) | undefined;
  /** Makes it an error to find a field that `onSkip` would be told of. @default false */
  readonly strict?: boolean | undefined;
  /**
   * With `"convert"`, an integer field of another width is read if it fits, and is an error if it does not. With `"exact"`
   * it is skipped. Integers in a container are read whenever they fit.
   * @default "exact"
   */
  readonly integers?: "exact" | "convert" | undefined;
  /** Binary's envelope without a version word: `"write"` sends it, and `"refuse"` does not read it. @default "read" */
  readonly oldEnvelope?: "read" | "write" | "refuse" | undefined;
  /** The encoded length of each value that is read whole. @default 104_857_600 */
  readonly maxRecordBytes?: number | undefined;
  /** The elements of one value built in memory; a struct, container or binary counts as eight or more. @default 16_000_000 */
  readonly maxItems?: number | undefined;
  /** The length of each frame, read or written. @default 16_384_000 */
  readonly maxFrameBytes?: number | undefined;
  /** How deeply structs and containers may nest. @default 64 */
  readonly maxDepth?: number | undefined;
}

export interface StreamOptions extends CodecOptions {
  /** Aborting ends the stream and rejects whatever is pending with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** Options that have been checked, with the defaults filled in. */
export type Settings = Pick<CodecOptions, "onSkip"> & {
  readonly [Name in Exclude<keyof CodecOptions, "onSkip">]-?: Exclude<CodecOptions[Name], undefined>;
};

const dialects = ["apache", "fbthrift"] as const;
const requiredRules = ["error", "ignore"] as const;
const utf8Rules = ["error", "replace"] as const;
const integerRules = ["exact", "convert"] as const;
const oldEnvelopeRules = ["read", "write", "refuse"] as const;

export function resolveSettings(options: CodecOptions = {}): Settings {
  return {
    dialect: choiceOption("dialect", options.dialect, dialects),
    compile: options.compile ?? true,
    required: choiceOption("required", options.required, requiredRules),
    utf8: choiceOption("utf8", options.utf8, utf8Rules),
    keepUnknown: options.keepUnknown ?? false,
    onSkip: functionOption("onSkip", options.onSkip),
    strict: options.strict ?? false,
    integers: choiceOption("integers", options.integers, integerRules),
    oldEnvelope: choiceOption("oldEnvelope", options.oldEnvelope, oldEnvelopeRules),
    maxRecordBytes: limitOption("maxRecordBytes", options.maxRecordBytes, 104_857_600),
    maxItems: limitOption("maxItems", options.maxItems, 16_000_000),
    maxFrameBytes: limitOption("maxFrameBytes", options.maxFrameBytes, 16_384_000),
    maxDepth: limitOption("maxDepth", options.maxDepth, 64),
  };
}

function functionOption<T>(name: string, value: T): T {
  if (value === undefined || typeof value === "function") return value;
  throw new TypeError(`The option ${name} is ${describeValue(value)}, expected a function`);
}

/** Checks an option that is one of `choices`, the first of which is its default. */
export function choiceOption<T extends string>(name: string, value: T | undefined, choices: readonly [T, ...T[]]): T {
  if (value === undefined) return choices[0];
  if (choices.includes(value)) return value;
  const expected = choices.map((choice) => `"${choice}"`).join(", ");
  throw new TypeError(`The option ${name} is ${describeValue(value)}, expected one of ${expected}`);
}

/** Checks an option that takes a format as a value, or the name of one of the `named`. The first is its default. */
export function namedOrValueOption<Format extends { readonly name: string }>(
  name: string,
  value: Format | string | undefined,
  named: readonly Format[],
  method: keyof Format,
): Format {
  if (typeof value === "object" && typeof value?.[method] === "function") return value;
  const names = named.map((format) => format.name) as [string];
  return named[names.indexOf(choiceOption(name, value as string, names))] as Format;
}

/** Checks an option that is a count or `Infinity`. `NaN` would switch a limit off silently. */
export function limitOption(name: string, value: number | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  if ((Number.isInteger(value) && value >= 0) || value === Infinity) return value;
  throw new RangeError(`The option ${name} is ${describeValue(value)}, expected a whole number of 0 or more`);
}
