import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import { ValueEncoder } from "../../codec/value-encoder.ts";
import type { Framer } from "../../framing/format.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { contestedTypeIn, planOf } from "../../schema/plan.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { overLimit } from "../../wire/fault.ts";
import { Scanner } from "../../wire/scanner.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";
import { KeptBytes } from "../kept-bytes.ts";
import { SchemaFollower } from "./follower.ts";
import type { Conversion } from "./options.ts";

/** Writes records as Thrift again, token by token. Each batch is good until the next is asked for. */
export class Transcoder implements Consumer<Uint8Array> {
  /** How many records have been written. */
  count = 0;
  readonly #conversion: Conversion;
  readonly #output = new ByteOutput();
  readonly #kept = new KeptBytes(this.#output);
  readonly #values: ValueEncoder;
  readonly #encoderState: unknown;
  readonly #framer: Framer;
  /** The decoder that the follower was made for. Without a schema or JSON, the encoder follows the scan itself. */
  #followed: StreamDecoder | undefined;
  #follower: SchemaFollower | undefined;
  #scan: Scanner | undefined;

  constructor(conversion: Conversion) {
    this.#conversion = conversion;
    this.#values = new ValueEncoder(conversion.to.format, this.#output, conversion.to.settings);
    this.#encoderState = this.#values.encoder.save();
    this.#framer = conversion.framer;
  }

  begin(cursor: RecordCursor): boolean {
    const { values, plan, envelope } = cursor;
    this.#output.reserve(this.#framer.headBytes);
    if (envelope) {
      const form = values.decoder.envelopeForm;
      const isKept = this.#conversion.keepsVersion && (form === "v1" || form === "v2");
      this.#values.encoder.writeEnvelopeBegin(envelope, isKept ? form : undefined);
    }
    if (this.#conversion.byWholeValues) return this.#writeValue(cursor, values.readAtHand(plan, 0));
    this.#scan = this.#createScan(cursor);
    return this.#continueScan(cursor, this.#scan);
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    const { values, plan } = cursor;
    if (!this.#scan) return this.#writeValue(cursor, await values.readOnArrival(plan, 0));
    await values.input.fill();
    return this.#continueScan(cursor, this.#scan);
  }

  keep(cursor: RecordCursor): void {
    const { envelope } = cursor;
    if (envelope) this.#values.encoder.writeEnvelopeEnd();
    this.#checkFrame(cursor);
    this.#framer.seal(this.#output, this.#kept.end, {
      protocolId: this.#conversion.protocolId,
      seqId: envelope?.seqId,
    });
    this.#kept.keep();
    this.count++;
  }

  discard(): string | undefined {
    const path = this.#follower?.path();
    this.#follower?.restart(undefined);
    this.#kept.discard();
    this.#values.encoder.restore(this.#encoderState);
    return path;
  }

  get isFull(): boolean {
    return this.#kept.isFull;
  }

  take(): Uint8Array | undefined {
    return this.#kept.end > 0 ? this.#kept.take() : undefined;
  }

  #writeValue({ plan }: RecordCursor, value: unknown): boolean {
    if (value !== undefined) this.#values.write(planOf(plan.type, this.#values.settings), value, 0);
    return value !== undefined;
  }

  #createScan({ values, plan }: RecordCursor): Scanner {
    const { decoder, settings } = values;
    const { encoder } = this.#values;
    const known = plan.type === AnyStruct ? undefined : plan;
    if ((known || decoder.isText) && this.#followed !== values) {
      this.#followed = values;
      this.#follower = new SchemaFollower(decoder, encoder, settings);
    }
    const contested = contestedTypeIn(plan);
    if (contested) decoder.assume?.(contested);
    const follower = this.#followed === values ? this.#follower?.restart(known) : encoder;
    return new Scanner(decoder, plan.wireType, 0, settings.maxDepth, follower);
  }

  /** A short record leaves whole or not at all. A long one leaves in parts, unless it may have to be taken back. */
  #continueScan(cursor: RecordCursor, scan: Scanner): boolean {
    if (scan.run()) return true;
    this.#checkFrame(cursor);
    const mayLeave = !this.#conversion.to.framing.delimits && !cursor.options.onDamage;
    if (mayLeave && this.#output.position - this.#kept.end >= CHUNK_BYTES) this.#kept.keep();
    return false;
  }

  #checkFrame(cursor: RecordCursor): void {
    const { framing, settings } = this.#conversion.to;
    const length = this.#output.position - this.#kept.end - this.#framer.headBytes;
    if (!framing.delimits || length <= settings.maxFrameBytes) return;
    this.#follower?.restart(undefined); // The fault is the whole record's, wherever it was noticed.
    throw overLimit("the frame of the converted record", "maxFrameBytes", settings.maxFrameBytes, cursor.start);
  }
}
