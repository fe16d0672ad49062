import { overLimit } from "../wire/fault.ts";
import { type CodecOptions, choiceOption, limitOption, resolveSettings, type Settings } from "../wire/settings.ts";

export interface JsonOptions
  extends Pick<CodecOptions, "dialect" | "compile" | "required" | "utf8" | "maxItems" | "maxDepth"> {
  /**
   * How an i64 is printed, always exactly. `"auto"` gives a number up to 2^53-1 in magnitude and a string beyond,
   * which is what `JSON.parse` can hold. Input may have either form.
   * @default "auto"
   */
  readonly i64?: "auto" | "number" | "string" | undefined;
  /** How an enum is printed. A value with no name is always a number. Input may have either form. @default "name" */
  readonly enums?: "name" | "number" | undefined;
  /** The length of one value's JSON, printed or parsed, as UTF-8. @default 268_435_456 */
  readonly maxJsonBytes?: number | undefined;
}

export type JsonSettings = Settings & { readonly [Name in keyof JsonOptions]-?: Exclude<JsonOptions[Name], undefined> };

export const i64Forms = ["auto", "number", "string"] as const;
export const enumForms = ["name", "number"] as const;

export function resolveJsonSettings(options: JsonOptions = {}): JsonSettings {
  return {
    ...resolveSettings(options),
    i64: choiceOption("i64", options.i64, i64Forms),
    enums: choiceOption("enums", options.enums, enumForms),
    maxJsonBytes: limitOption("maxJsonBytes", options.maxJsonBytes, 268_435_456),
  };
}

export function checkJsonLength(length: number, { maxJsonBytes }: JsonSettings, offset?: number): void {
  if (length > maxJsonBytes) throw overLimit("the length of the JSON", "maxJsonBytes", maxJsonBytes, offset);
}
