/**
 * The two ways to run a decoder: over a stream, and over one buffer.
 * @module
 */

import { type Supply, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import type { Decoder } from "./decoder.ts";

/** The output of a decoder, which is loaded at the first read. An error comes after all the output before it. */
export function expandStream(
  bytes: Supply<Uint8Array>,
  load: () => Decoder | Promise<Decoder>,
  copy = copyOf,
): Supply<Uint8Array> {
  const input = new StreamInput(bytes);
  return withNext(
    bytes,
    pulling(input, async () => (await load())(input), copy),
  );
}

/** A piece of output that its receiver may keep, or `undefined` if it is empty. */
export function copyOf(piece: Uint8Array): Uint8Array | undefined {
  return piece.length > 0 ? new Uint8Array(piece) : undefined;
}

/** Like `copyOf`, but each copy overwrites the last. Fresh ones pile up by tens of megabytes before they are collected. */
export function copierIntoOneBuffer(): typeof copyOf {
  let buffer = new Uint8Array(0);
  return (piece) => {
    if (piece.length > buffer.length) return (buffer = new Uint8Array(piece));
    buffer.set(piece);
    return piece.length > 0 ? buffer.subarray(0, piece.length) : undefined;
  };
}

/**
 * The `next` of a supply that runs a parser, fills `input` when the parser asks, and gives what it yields.
 * @param convert Makes an item of what was yielded, or passes over it by giving `undefined`.
 */
export function pulling<Step, Item>(
  input: StreamInput,
  start: () => Steps<Step> | Promise<Steps<Step>>,
  convert: (step: Step) => Item | undefined,
): () => Promise<Item | undefined> {
  let steps: Steps<Step> | undefined;
  let failure: { readonly reason: unknown } | undefined;
  return async () => {
    // A generator that has thrown says that it is done, which would pass for a clean end.
    if (failure) throw failure.reason;
    try {
      steps ??= await start();
      for (let step = steps.next(); !step.done; step = steps.next()) {
        if (step.value === NEED_MORE) await input.fill();
        else {
          const item = convert(step.value);
          if (item !== undefined) return item;
        }
      }
      return undefined;
    } catch (error) {
      failure = { reason: toProtocolError(error, { action: "decompress", offset: input.offset }) };
      throw failure.reason;
    }
  };
}

type Steps<Step> = Generator<Step | typeof NEED_MORE, void, void>;

/** Expands one buffer. Throws a `Fault`, whose code is `"size-limit"` if the output would pass `maxBytes`. */
export function expandWhole(decode: Decoder, bytes: Uint8Array, maxBytes: number): Uint8Array {
  const input = new ByteInput(bytes);
  let first: Uint8Array | undefined;
  let output: ByteOutput | undefined;
  let length = 0;
  try {
    // An input that has ended never asks for more.
    for (const piece of decode(input) as Iterable<Uint8Array>) {
      length += piece.length;
      if (length > maxBytes) throw new Fault("size-limit", `it holds more than ${maxBytes} bytes`);
      if (!first) first = new Uint8Array(piece);
      else if (piece.length > 0) {
        if (!output) (output = new ByteOutput(2 * length)).writeBytes(first);
        output.writeBytes(piece);
      }
    }
  } catch (error) {
    throw error instanceof Fault ? new Fault(error.code, error.reason, error.offset ?? input.offset) : error;
  }
  return output?.take() ?? first ?? new Uint8Array(0);
}
