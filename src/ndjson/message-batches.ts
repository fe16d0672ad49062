/**
 * Reads captured traffic: messages back to back, with or without frames.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import type { ValueDecoder } from "../codec/value-decoder.ts";
import type { RecordCursor } from "../records/cursor.ts";
import type { DamageReport } from "../records/decode-batches.ts";
import { AnyStruct } from "../schema/any-struct.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { within } from "../wire/fault.ts";
import type { Envelope } from "../wire/wire-type.ts";
import { bodyTypeAt, type MessageLine } from "./message-form.ts";

/**
 * Each batch has the messages that came without waiting, and an error comes after all those before it.
 * @param service Without one, bodies are skipped.
 */
export async function* messageBatches(
  cursor: RecordCursor,
  service: AnyService | undefined,
  onDamage: DamageReport,
): AsyncGenerator<MessageLine[], void> {
  const { values, input } = cursor;
  const state = values.decoder.save();
  const batch: MessageLine[] = [];
  for (;;) {
    try {
      if (!cursor.beginAtHand()) {
        if (batch.length > 0) yield batch.splice(0);
        if (!(await cursor.begin())) return;
      }
      if (input.offset === input.frameEnd) {
        cursor.endAtHand(); // Some peers send an empty frame when they flush nothing.
        continue;
      }
      let message = readMessageAtHand(values, service);
      if (message === undefined) {
        if (batch.length > 0) yield batch.splice(0);
        message = await readMessageOnArrival(values, service);
      }
      if (!cursor.endAtHand()) await cursor.end();
      batch.push(message);
    } catch (error) {
      if (batch.length > 0) yield batch.splice(0);
      await cursor.skipDamaged(error, state, onDamage);
    }
  }
}

/** The message, a `Fault`, or `undefined` with nothing consumed if more bytes are needed. */
export function readMessageAtHand(values: ValueDecoder, service: AnyService | undefined): MessageLine | undefined {
  const { decoder, input } = values;
  const { offset } = input;
  const state = decoder.save();
  let plan: Plan | undefined;
  try {
    const envelope = decoder.readEnvelopeBegin();
    plan = bodyPlan(values, service, envelope, offset);
    const body = values.readAtHand(plan, 0) ?? values.interpret(plan, 0);
    if (body === undefined) throw NEED_MORE;
    decoder.readEnvelopeEnd();
    return lineOf(envelope, body);
  } catch (error) {
    if (error !== NEED_MORE) throw within(error, plan?.type.name ?? "");
    input.rewindTo(offset);
    decoder.restore(state);
    return undefined;
  }
}

async function readMessageOnArrival(values: StreamDecoder, service: AnyService | undefined): Promise<MessageLine> {
  const { decoder, input } = values;
  const { offset } = input;
  const envelope = await input.retry(() => decoder.readEnvelopeBegin());
  const plan = bodyPlan(values, service, envelope, offset);
  try {
    const body = await values.readOnArrival(plan, 0);
    await input.retry(() => decoder.readEnvelopeEnd());
    return lineOf(envelope, body);
  } catch (error) {
    throw within(error, plan.type.name);
  }
}

function bodyPlan(values: ValueDecoder, service: AnyService | undefined, envelope: Envelope, offset: number): Plan {
  return planOf(service ? bodyTypeAt(service, envelope, offset) : AnyStruct, values.settings);
}

const lineOf = ({ name, type, seqId }: Envelope, body: unknown): MessageLine => ({ name, type, seqid: seqId, body });
