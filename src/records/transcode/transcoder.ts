import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import { ValueEncoder } from "../../codec/value-encoder.ts";
import type { Framer } from "../../framing/format.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { overLimit } from "../../wire/fault.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";
import { KeptBytes } from "../kept-bytes.ts";
import type { Conversion } from "./conversion.ts";
import { ByteCopy, type RecordCopy, TokenCopy, ValueCopy } from "./record-copy.ts";

/** Writes records as Thrift again, each in its envelope and frame. A batch is good until the next is asked for. */
export class Transcoder implements Consumer<Uint8Array> {
  /** How many records have been written. */
  count = 0;
  readonly #conversion: Conversion;
  readonly #output = new ByteOutput();
  readonly #kept = new KeptBytes(this.#output);
  readonly #valueEncoder: ValueEncoder;
  readonly #encoderState: unknown;
  readonly #framer: Framer;
  /** The way to copy from the decoder that was used last. Each input has its own, and a frame may have another. */
  #current: { readonly valueDecoder: StreamDecoder; readonly copy: RecordCopy } | undefined;

  constructor(conversion: Conversion) {
    this.#conversion = conversion;
    this.#valueEncoder = new ValueEncoder(conversion.format, this.#output, conversion.settings);
    this.#encoderState = this.#valueEncoder.encoder.save();
    this.#framer = conversion.framer;
  }

  begin(cursor: RecordCursor): boolean {
    const { valueDecoder, plan, envelope } = cursor;
    this.#output.reserve(this.#framer.headBytes);
    if (envelope) {
      const form = valueDecoder.decoder.envelopeForm;
      const isKept = this.#conversion.keepsVersion && (form === "v1" || form === "v2");
      this.#valueEncoder.encoder.writeEnvelopeBegin(envelope, isKept ? form : undefined);
    }
    return this.#copyFor(cursor).begin(plan) || this.#pause(cursor);
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    return (await this.#copyFor(cursor).resume(cursor.plan, cursor.ampleBytes)) || this.#pause(cursor);
  }

  readRun(cursor: RecordCursor): number {
    if (this.#conversion.framing.delimits) return 0;
    const count = this.#copyFor(cursor).copyRun(cursor.plan);
    this.#kept.keep();
    this.count += count;
    return count;
  }

  keep(cursor: RecordCursor): void {
    const { envelope } = cursor;
    if (envelope) this.#valueEncoder.encoder.writeEnvelopeEnd();
    this.#checkFrame(cursor);
    this.#framer.seal(this.#output, this.#kept.end, {
      protocolId: this.#conversion.protocolId,
      seqId: envelope?.seqId,
    });
    this.#kept.keep();
    this.count++;
  }

  discard(): string | undefined {
    this.#kept.discard();
    this.#valueEncoder.encoder.restore(this.#encoderState);
    return this.#current?.copy.abandon();
  }

  get isFull(): boolean {
    return this.#kept.isFull;
  }

  take(): Uint8Array | undefined {
    return this.#kept.end > 0 ? this.#kept.take() : undefined;
  }

  #copyFor({ valueDecoder }: RecordCursor): RecordCopy {
    if (this.#current?.valueDecoder !== valueDecoder)
      this.#current = { valueDecoder, copy: this.#createCopy(valueDecoder) };
    return this.#current.copy;
  }

  #createCopy(valueDecoder: StreamDecoder): RecordCopy {
    const { format, unchangedFormat, filtering } = this.#conversion;
    if (valueDecoder.format === unchangedFormat) return new ByteCopy(valueDecoder, this.#output);
    const Copy = valueDecoder.format.wholeValues || format.wholeValues ? ValueCopy : TokenCopy;
    return new Copy(valueDecoder, this.#valueEncoder, filtering?.root);
  }

  /** Runs before each wait inside a record. A long record leaves in parts, unless it may have to be taken back. */
  #pause(cursor: RecordCursor): false {
    this.#checkFrame(cursor);
    const { framing, settings } = this.#conversion;
    const { onDamage, outlivesDamage } = cursor.options;
    const length = this.#output.position - this.#kept.end;
    if (framing.delimits || onDamage || length < CHUNK_BYTES) return false;
    if (!outlivesDamage) {
      this.#kept.keep();
    } else if (length > settings.maxRecordBytes) {
      const subject = "the converted record, which is held in case it proves damaged,";
      throw overLimit(subject, "maxRecordBytes", settings.maxRecordBytes, cursor.start);
    }
    return false;
  }

  #checkFrame(cursor: RecordCursor): void {
    const { framing, settings } = this.#conversion;
    const length = this.#output.position - this.#kept.end - this.#framer.headBytes;
    if (!framing.delimits || length <= settings.maxFrameBytes) return;
    this.#current?.copy.abandon(); // The fault is the whole record's, wherever it was noticed.
    throw overLimit("the frame of the converted record", "maxFrameBytes", settings.maxFrameBytes, cursor.start);
  }
}
