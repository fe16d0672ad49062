/**
 * The two ways to run a decoder: over a stream, and over one buffer.
 * @module
 */

import { type Supply, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import type { Decoder, Decoding } from "./decoder.ts";

/** The output of `decode`, which is loaded at the first read. An error comes after all the output before it. */
export function expandStream(bytes: Supply<Uint8Array>, load: () => Decoder | Promise<Decoder>): Supply<Uint8Array> {
  const input = new StreamInput(bytes);
  let steps: Decoding | undefined;
  let failure: { readonly reason: unknown } | undefined;
  return withNext(bytes, async () => {
    // A generator that has thrown says that it is done, which would pass for a clean end.
    if (failure) throw failure.reason;
    try {
      steps ??= (await load())(input);
      for (let step = steps.next(); !step.done; step = steps.next()) {
        if (step.value === NEED_MORE) await input.fill();
        else if (step.value.length > 0) return new Uint8Array(step.value);
      }
      return undefined;
    } catch (error) {
      failure = { reason: toProtocolError(error, { action: "decompress", offset: input.offset }) };
      throw failure.reason;
    }
  });
}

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
