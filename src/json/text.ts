/**
 * Values as JSON text. It is text rather than objects, since those would round an i64 and reorder a map's keys.
 * @module
 */

import { planOf } from "../schema/plan.ts";
import type { Infer, InferInput, Type } from "../schema/types.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { describeValue } from "../wire/text.ts";
import { decodeUtf8, isWellFormed } from "../wire/utf8.ts";
import { loneSurrogate } from "./escapes.ts";
import { formOf } from "./form.ts";
import { JsonInput } from "./input.ts";
import { JsonError, placeAfter, startOfText } from "./json-error.ts";
import { JsonOutput } from "./output.ts";
import { JsonParser } from "./parser.ts";
import { JsonPrinter } from "./printer.ts";
import { checkJsonLength, type JsonOptions, resolveJsonSettings } from "./settings.ts";

/**
 * Prints a value on one line. It takes all that writing takes, and a union with no member too, since reading gives one.
 * @example toJson(Tag, { key: "a", count: 2n ** 60n }); // {"key":"a","count":"1152921504606846976"}
 */
export function toJson<T extends Type>(type: T, value: InferInput<T>, options?: JsonOptions): string {
  const settings = resolveJsonSettings(options);
  const output = new JsonOutput(settings);
  try {
    new JsonPrinter(output, settings).print(formOf(planOf(type, settings)), value);
  } catch (error) {
    throw toProtocolError(error, { action: "encode", offset: 0, path: type.name });
  }
  return decodeUtf8(output.bytes, 0, output.position, true) as string;
}

/**
 * Parses one value into what decoding would give. It takes every form that `toJson` prints, `null` for an unset field,
 * and numbers in quotes. Its errors also have a `line` and a `column`.
 */
export function fromJson<T extends Type>(type: T, text: string, options?: JsonOptions): Infer<T> {
  if (typeof text !== "string") throw new TypeError(`fromJson takes JSON text, and was given ${describeValue(text)}`);
  const settings = resolveJsonSettings(options);
  const input = new JsonInput(settings);
  const encoder = new TextEncoder();
  const json = text.startsWith("\ufeff") ? text.slice(1) : text;
  try {
    const bytes = encoder.encode(json);
    checkJsonLength(bytes.length, settings, 0);
    input.append(bytes);
    if (settings.utf8 === "error" && !isWellFormed(json)) {
      throw loneSurrogate(encoder.encode(json.slice(0, json.search(/\p{Surrogate}/u))).length);
    }
    input.isFinal = true;
    const value = new JsonParser(input, settings, "read").parse(formOf(planOf(type, settings)));
    input.peek();
    if (input.position < input.end) throw new Fault("trailing-data", "more text follows the value", input.position);
    return value;
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new JsonError(error, type.name, placeAfter(startOfText, input.bytes.subarray(0, error.offset)));
  }
}
