/**
 * Tells whether a request has an envelope or is a bare struct, reading as few bytes as possible.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { compact } from "../protocol/compact/index.ts";
import { AnyStruct } from "../schema/any-struct.ts";
import { planOf } from "../schema/plan.ts";
import { Fault } from "../wire/fault.ts";

const OPEN_BRACKET = 0x5b;
/** The second byte of a Compact envelope, for each of the four message types in versions 1 and 2. */
const compactSecondBytes: readonly unknown[] = [0x21, 0x22, 0x41, 0x42, 0x61, 0x62, 0x81, 0x82];

/**
 * Whether the next request has an envelope. It consumes nothing but leading white space.
 * @param isAlone Whether the input holds this request and no other.
 */
export async function startsWithEnvelope(valueDecoder: StreamDecoder, isAlone: boolean): Promise<boolean> {
  const { input } = valueDecoder;
  if (await valueDecoder.atEnd()) throw new Fault("truncated", "the input ends before the request", input.offset);
  const first = input.bytes[input.position] as number;
  if (valueDecoder.decoder.isText) return first === OPEN_BRACKET;
  if (valueDecoder.format !== compact.format) {
    // A zero is the empty struct, or else the start of the name's length in an old envelope.
    return first >= 0x80 || (first === 0 && (await input.peek(2)).length === 2);
  }
  if (first !== 0x82 || !compactSecondBytes.includes((await input.peek(2))[1])) return false;
  // These two bytes are also "field 8 is false" and the header of another bool field.
  return !isAlone || (await tryOut(valueDecoder, namesAMethod)) || !(await tryOut(valueDecoder, isOneStruct));
}

async function namesAMethod({ input, decoder }: StreamDecoder): Promise<boolean> {
  return (await input.retry(() => decoder.readEnvelopeBegin())).name !== "";
}

async function isOneStruct(valueDecoder: StreamDecoder): Promise<boolean> {
  const { input } = valueDecoder;
  const start = input.offset;
  await valueDecoder.read(planOf(AnyStruct, valueDecoder.settings), 0);
  if (input.position === input.filled) await input.fill(start);
  return input.position === input.filled;
}

/** Runs a test, and rewinds the input afterwards, so the test must not drop bytes. Bad data makes it `false`. */
async function tryOut(
  valueDecoder: StreamDecoder,
  test: (valueDecoder: StreamDecoder) => Promise<boolean>,
): Promise<boolean> {
  const { offset } = valueDecoder.input;
  const state = valueDecoder.decoder.save();
  try {
    return await test(valueDecoder);
  } catch (error) {
    if (error instanceof Fault) return false;
    throw error;
  } finally {
    valueDecoder.input.rewindTo(offset);
    valueDecoder.decoder.restore(state);
  }
}
