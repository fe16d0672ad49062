import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "../json/ascii.ts";
import type { JsonInput } from "../json/input.ts";
import { bodyTypeAt } from "../message/body-type.ts";
import type { AnyService } from "../schema/service.ts";
import type { StructType } from "../schema/types.ts";
import { Fault, within } from "../wire/fault.ts";
import { envelopeTypes } from "../wire/wire-type.ts";
import type { MessageLine } from "./message-form.ts";

/**
 * Looks over the JSON of a message for its name and type, which decide what its body is and may come after it.
 * It moves the input, so the caller must go back before parsing.
 */
export function findBodyType(input: JsonInput, service: AnyService): StructType {
  const start = input.position;
  let name: { text: string; at: number } | undefined;
  let type: MessageLine["type"] | undefined;
  input.isNested = false;
  input.expect(OPEN_OBJECT, "an object with a name, a type, a seqid and a body");
  for (let more = !input.take(CLOSE_OBJECT); more; more = input.hasMore(CLOSE_OBJECT)) {
    const key = input.string("a field's name in double quotes");
    input.expect(COLON, '":"');
    input.peek();
    const at = input.position;
    if (key === "name") name = { text: input.string("the name of a method"), at };
    else if (key === "type") type = readType(input, at);
    else skipValue(input);
    if (name && type) return bodyTypeAt(service, { name: name.text, type }, name.at);
  }
  throw within(new Fault("missing-field", "the field is required, but missing", start), name ? ".type" : ".name");
}

function readType(input: JsonInput, at: number): MessageLine["type"] {
  const expected = `one of ${envelopeTypes.map((type) => `"${type}"`).join(", ")}`;
  const text = input.string(expected);
  const type = envelopeTypes.find((candidate) => candidate === text);
  if (type === undefined) throw within(input.unexpected(expected, at), ".type");
  return type;
}

/** Leaves checks to the parser, which comes this way again. */
function skipValue(input: JsonInput): void {
  for (let depth = 0; ; ) {
    const byte = input.peek();
    if (input.position >= input.end) throw input.truncated("the rest of the message");
    if (depth === 0 && (byte === COMMA || byte === CLOSE_OBJECT)) return;
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) depth--;
    if (byte === QUOTE) input.string("a string");
    else input.position++;
  }
}
