import { valueToWrite } from "../../codec/interpret-write.ts";
import { ValueEncoder } from "../../codec/value-encoder.ts";
import { checkBytes } from "../../io/chunks.ts";
import { feed, feedBytes } from "../../io/feed.ts";
import { Handoff } from "../../io/pair.ts";
import type { Source, Supply } from "../../io/source.ts";
import { StreamOutput } from "../../io/stream-output.ts";
import { fillerOf } from "../../schema/defaults.ts";
import { getField, type Plan, planOf, type Struct, setField } from "../../schema/plan.ts";
import type { StructType } from "../../schema/types.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, overLimit, toProtocolError, within } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { Spelling } from "../raw-message.ts";
import { TimeSlice } from "../timers.ts";
import { Relay } from "./relay.ts";
import type { StreamedValue } from "./streamed.ts";

/** A message's body that has a `StreamedValue` at the end of `path`. */
export interface StreamedBody {
  readonly type: StructType;
  readonly path: readonly string[];
  readonly struct: Struct;
}

/** The limit on a message that has to be held whole. */
export type WholeLimit = "maxFrameBytes" | "maxRecordBytes";

/**
 * The chunks of a message with a streamed value. The producer is first touched by the first `next`. The end of the
 * message is written only once the producer has ended as it promised, so a failure never looks like a whole message.
 */
export class OutgoingMessage implements Supply<Uint8Array> {
  /** How many bytes have been handed out. */
  byteCount = 0;
  /** Whether the producer is being waited for, as opposed to whoever takes the chunks. */
  isProducing = false;
  /** Is awaited before the end of the message is written, and can still make it fail. */
  beforeEnd: (() => Promise<void>) | undefined;
  /** Is called once, when the last chunk has been taken or the message has failed. */
  onEnd: ((failure: { readonly reason: unknown; readonly isCancelled: boolean } | undefined) => void) | undefined;
  readonly #chunks = new Handoff();
  readonly #valueEncoder: ValueEncoder<StreamOutput>;
  readonly #body: StreamedBody;
  readonly #slice = new TimeSlice();
  #start: (() => void) | undefined;

  constructor(envelope: Envelope, { protocol, form }: Spelling, body: StreamedBody, settings: Settings) {
    this.#valueEncoder = new ValueEncoder(protocol.format, new StreamOutput(this.#chunks), settings);
    this.#body = body;
    this.#start = () => void this.#write(envelope, form);
  }

  async next(): Promise<Uint8Array | undefined> {
    this.isProducing = true;
    this.#start?.();
    this.#start = undefined;
    try {
      // A peer that keeps up with a synchronous producer would otherwise never let the event loop turn.
      if (this.#slice.isUp()) await this.#slice.giveWay();
      const chunk = await this.#chunks.next();
      if (chunk) this.byteCount += chunk.length;
      else this.#end(undefined);
      return chunk;
    } catch (reason) {
      this.#end({ reason, isCancelled: false });
      throw reason;
    } finally {
      this.isProducing = false;
    }
  }

  /** Stops the producer, if it has been started. */
  cancel(reason?: unknown): Promise<void> {
    this.#start = undefined;
    this.#end({ reason, isCancelled: true });
    return this.#chunks.cancel(reason);
  }

  release(): void {}

  /** All of the message, for a transport that needs its length first. @param onChunk Is called as it grows. */
  async collect(limit: WholeLimit, onChunk?: () => void): Promise<Uint8Array<ArrayBuffer>> {
    const maxBytes = this.#valueEncoder.settings[limit];
    const output = new ByteOutput();
    for (let chunk = await this.next(); chunk; chunk = await this.next()) {
      if (this.byteCount > maxBytes) {
        const fault = overLimit("a streamed message that has to be sent whole", limit, maxBytes);
        const error = toProtocolError(fault, { action: "encode", offset: 0, path: this.#body.type.name });
        await this.cancel(error);
        throw error;
      }
      output.writeBytes(chunk);
      onChunk?.();
    }
    return output.bytes.subarray(0, output.position) as Uint8Array<ArrayBuffer>;
  }

  #end(failure: Parameters<NonNullable<OutgoingMessage["onEnd"]>>[0]): void {
    const { onEnd } = this;
    this.onEnd = undefined;
    onEnd?.(failure);
  }

  async #write(envelope: Envelope, form: Spelling["form"]): Promise<void> {
    const { encoder, output, settings } = this.#valueEncoder;
    const { type, struct } = this.#body;
    try {
      encoder.writeEnvelopeBegin(envelope, form);
      await this.#writeStruct(planOf(type, settings), struct, 0);
      encoder.writeEnvelopeEnd();
      await output.close();
    } catch (error) {
      await output.abort(toProtocolError(error, { action: "encode", offset: output.offset, path: type.name }));
    }
  }

  async #writeStruct(plan: Plan, struct: Struct, depth: number): Promise<void> {
    const { encoder } = this.#valueEncoder;
    const { path } = this.#body;
    encoder.writeStructBegin();
    for (const field of plan.fields) {
      try {
        const value = valueToWrite(struct, field);
        if (value === undefined) continue;
        encoder.writeFieldBegin(field.id, field.plan.wireType);
        if (field.name !== path[depth]) this.#valueEncoder.write(field.plan, value, depth + 1);
        else if (depth + 1 < path.length) await this.#writeStruct(field.plan, value as Struct, depth + 1);
        else await this.#writeStreamed(field.plan, value as StreamedValue, depth + 1);
        encoder.writeFieldEnd();
      } catch (error) {
        throw within(error, `.${field.name}`);
      }
    }
    encoder.writeStructEnd();
  }

  async #writeStreamed(plan: Plan, value: StreamedValue, depth: number): Promise<void> {
    const { encoder } = this.#valueEncoder;
    const { kind, key, element } = plan;
    const { length } = value;
    if (kind === "binary") encoder.writePiecesBegin("binary", length);
    else if (kind === "map") encoder.writeMapBegin(key.wireType, element.wireType, length);
    else encoder.writeListBegin(element.wireType, length);

    const count = await (kind === "binary" ? this.#writeBytes(value) : this.#writeElements(plan, value, depth + 1));
    if (count < length) throw wrongLength(length, `only ${count} ${kind === "binary" ? "bytes" : "elements"}`);
    await this.beforeEnd?.();

    if (kind === "binary") encoder.writePiecesEnd();
    else if (kind === "map") encoder.writeMapEnd();
    else encoder.writeListEnd();
  }

  async #writeBytes(value: StreamedValue): Promise<number> {
    const { encoder, output } = this.#valueEncoder;
    let count = 0;
    const write = (piece: unknown): void => {
      count += checkBytes(piece as Uint8Array).length;
      if (count > value.length) throw wrongLength(value.length, "more bytes");
      encoder.writePiece(piece as Uint8Array);
    };
    if (value.isBatched) await feed(value.take(), output, (batch) => checkBatch(batch).forEach(write));
    else await feedBytes(value.take() as Source, output, write);
    return count;
  }

  async #writeElements({ kind, key, element }: Plan, value: StreamedValue, depth: number): Promise<number> {
    const valueEncoder = this.#valueEncoder;
    const relay = new Relay({ codec: valueEncoder, parts: kind === "map" ? [key, element] : [element], depth });
    const write = (item: unknown): void => {
      if (relay.count === value.length) throw wrongLength(value.length, "more elements");
      try {
        if (kind !== "map") valueEncoder.write(element, item, depth);
        else if (!Array.isArray(item))
          throw new Fault("invalid-data", `found ${describeValue(item)}, expected [key, value]`);
        else {
          valueEncoder.write(key, item[0], depth);
          valueEncoder.write(element, item[1], depth);
        }
      } catch (error) {
        throw within(error, `[${relay.count}]`);
      }
      relay.count++;
    };
    const writeBatch = (batch: unknown): void => {
      for (const item of checkBatch(batch)) write(item);
    };
    const items = value.take();
    if (value.demand) value.demand.relay = relay;
    await feed(items, valueEncoder.output, value.isBatched ? writeBatch : write);
    return relay.count;
  }
}

/**
 * The body with an empty value in place of the streamed one. Encoding it checks every other field, while a mistake can
 * still be reported as an ordinary error. A later field may be missing, since it can be set while the value is written.
 */
export function withoutStream({ type, path, struct }: StreamedBody, settings: Settings): unknown {
  const emptied = (plan: Plan, value: unknown, depth: number): unknown => {
    if (depth === path.length) return plan.kind === "binary" ? new Uint8Array(0) : plan.kind === "map" ? new Map() : [];
    const copy: Struct = {};
    let isLater = false;
    for (const field of plan.fields) {
      const member = getField(value as Struct, field);
      const standIn = isLater && field.onWrite === "error" ? fillerOf(field)?.value : undefined;
      setField(copy, field, field.name === path[depth] ? emptied(field.plan, member, depth + 1) : (member ?? standIn));
      isLater ||= field.name === path[depth];
    }
    return copy;
  };
  return emptied(planOf(type, settings), struct, 0);
}

function checkBatch(batch: unknown): readonly unknown[] {
  if (Array.isArray(batch)) return batch;
  throw new TypeError(`A batch is ${describeValue(batch)}, expected an array`);
}

function wrongLength(length: number, came: string): Fault {
  return new Fault("invalid-data", `the length was given as ${length}, but ${came} came`);
}
