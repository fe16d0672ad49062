/**
 * Encoding and decoding one value that is held in memory.
 * @module
 */

import { ValueDecoder } from "../codec/value-decoder.ts";
import { ValueEncoder } from "../codec/value-encoder.ts";
import type { WireFormat } from "../codec/wire-format.ts";
import { formatOf, type ProtocolOptions, type ReadProtocolOptions, readFormatOf } from "../protocol/protocol.ts";
import { isStructLike } from "../schema/accepted.ts";
import { getField, type Plan, planOf, type Struct, setField } from "../schema/plan.ts";
import type { Infer, InferInput, Type } from "../schema/types.ts";
import { type UnknownField, unknownFields } from "../schema/unknown.ts";
import { ByteInput, isBytes } from "../wire/byte-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { resolveSettings, type Settings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import { WireType } from "../wire/wire-type.ts";

export interface DecodeOptions<Value = unknown> extends ReadProtocolOptions {
  /** A struct to fill and return. Fields that the data lacks stay as they are. If decoding fails, nothing changes. */
  readonly into?: Partial<Value> | undefined;
}

/**
 * Gives the bytes of one value, in a buffer of their own.
 * @example encode(Tag, { key: "a" }, { protocol: compact });
 */
export function encode<T extends Type>(
  type: T,
  value: InferInput<T>,
  options: ProtocolOptions,
): Uint8Array<ArrayBuffer> {
  return encodeToScratch(type, value, options).take();
}

/**
 * Writes a value into `buffer` at `offset`, and gives the offset after it. If the value does not fit, it gives `undefined`.
 * No other byte of `buffer` changes, and none does if the value is refused or does not fit.
 * @example const end = encodeInto(Tag, { key: "a" }, buffer, 0, { protocol: compact });
 */
export function encodeInto<T extends Type>(
  type: T,
  value: InferInput<T>,
  buffer: Uint8Array,
  offset: number,
  options: ProtocolOptions,
): number | undefined {
  if (!isBytes(buffer)) throw new TypeError(`Cannot encode into ${describeValue(buffer)}: expected a Uint8Array`);
  if (!(Number.isInteger(offset) && offset >= 0 && offset <= buffer.length)) {
    throw new RangeError(`The offset is ${describeValue(offset)}, expected an integer from 0 to ${buffer.length}`);
  }
  // The encoders store past the end of a value, so they cannot be given the caller's buffer.
  const output = encodeToScratch(type, value, options);
  if (output.position > buffer.length - offset) return undefined;
  buffer.set(writtenPart(output), offset);
  return offset + output.position;
}

const MAX_KEPT_VIEW_BYTES = 1024;

/** Views of the first bytes of one buffer, by their length. Making one for each small value takes a twentieth of its time. */
let prefixes: { readonly of: Uint8Array; readonly views: (Uint8Array | undefined)[] } | undefined;

function writtenPart({ bytes, position }: ByteOutput): Uint8Array {
  if (position >= MAX_KEPT_VIEW_BYTES) return bytes.subarray(0, position);
  if (prefixes?.of !== bytes) prefixes = { of: bytes, views: new Array(MAX_KEPT_VIEW_BYTES) };
  return (prefixes.views[position] ??= bytes.subarray(0, position));
}

/** Gives the number of bytes that `encode` would write. */
export function encodedSize<T extends Type>(type: T, value: InferInput<T>, options: ProtocolOptions): number {
  return encodeToScratch(type, value, options).position;
}

/** An encoder whose buffer has grown past this is not kept. */
const MAX_KEPT_BYTES = 2 ** 22;

/** The last encoder, unless it is in use. Setting one up for each call would slow a small record by a fifth. */
let idleEncoder: ValueEncoder | undefined;

/** Gives a buffer that holds the encoded value until the next call. A getter that encodes meanwhile gets another. */
function encodeToScratch(type: Type, value: unknown, options: ProtocolOptions): ByteOutput {
  const encoder = takeEncoder(formatOf(options), resolveSettings(options));
  const { output } = encoder;
  output.position = output.base = 0;
  try {
    encoder.write(planOf(type, encoder.settings), value, 0);
    return output;
  } catch (error) {
    throw toProtocolError(error, { action: "encode", offset: 0, path: type?.name });
  } finally {
    if (output.bytes.length <= MAX_KEPT_BYTES) idleEncoder = encoder;
  }
}

/** It picks out the settings that writing a value depends on, since comparing all of them is slow. */
function takeEncoder(format: WireFormat, { dialect, compile, required, utf8, maxDepth }: Settings): ValueEncoder {
  const idle = idleEncoder;
  idleEncoder = undefined;
  // A text encoder remembers what it wrote last, in order to separate the next value from it.
  if (idle?.format === format && !idle.encoder.isText) {
    const last = idle.settings;
    const hasSameRules = last.dialect === dialect && last.required === required && last.utf8 === utf8;
    if (hasSameRules && last.compile === compile && last.maxDepth === maxDepth) return idle;
  }
  const settings = resolveSettings({ dialect, compile, required, utf8, maxDepth });
  return new ValueEncoder(format, idle?.output ?? new ByteOutput(), settings);
}

/** Reads the one value that `bytes` holds, and refuses bytes left over. */
export function decode<T extends Type>(type: T, bytes: Uint8Array, options: DecodeOptions<Infer<T>>): Infer<T> {
  return read(type, bytes, options, true).value;
}

/** Reads the value at the start of `bytes`, and says how many bytes it took. */
export function decodePrefix<T extends Type>(
  type: T,
  bytes: Uint8Array,
  options: DecodeOptions<Infer<T>>,
): { value: Infer<T>; length: number } {
  return read(type, bytes, options, false);
}

function read(
  type: Type,
  bytes: Uint8Array,
  options: DecodeOptions,
  whole: boolean,
): { value: unknown; length: number } {
  if (!isBytes(bytes)) throw new TypeError(`Cannot decode ${describeValue(bytes)}: expected a Uint8Array`);
  const input = new ByteInput(bytes);
  const valueDecoder = new ValueDecoder(readFormatOf(options), input, resolveSettings(options));
  const plan = planOf(type, valueDecoder.settings);
  const into = options.into as Struct | undefined;
  if (into !== undefined && !(plan.wireType === WireType.Struct && isStructLike(into))) {
    throw new TypeError("The option into needs a struct type and an object");
  }
  try {
    const value = (into ? undefined : valueDecoder.readAtHand(plan, 0)) ?? valueDecoder.interpret(plan, 0, into);
    const length = input.position;
    valueDecoder.decoder.skipPadding();
    if (whole && input.position < bytes.length) throw trailingData(bytes.length - input.position, input.offset);
    return { value: into ? merge(plan, value as Struct, into) : value, length };
  } catch (error) {
    throw toProtocolError(error, { offset: 0, path: type.name });
  }
}

export function trailingData(count: number, offset: number): Fault {
  return new Fault("trailing-data", `${count === 1 ? "1 byte is" : `${count} bytes are`} left after the value`, offset);
}

function merge(plan: Plan, read: Struct, into: Struct): Struct {
  for (const field of plan.fields) {
    const value = getField(read, field);
    if (value !== undefined) setField(into, field, value);
    else if (plan.kind === "union") delete into[field.name];
  }
  const [earlier = [], later] = [into, read].map((struct) => struct[unknownFields] as UnknownField[] | undefined);
  if (later) into[unknownFields] = [...earlier.filter(({ id }) => !later.some((field) => field.id === id)), ...later];
  return into;
}
