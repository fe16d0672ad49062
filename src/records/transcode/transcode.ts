import { StreamDecoder } from "../../codec/stream-decoder.ts";
import { ValueEncoder } from "../../codec/value-encoder.ts";
import { compress } from "../../compression/compress.ts";
import { decompress } from "../../compression/decompress.ts";
import { FRAME_HEADER_BYTES, finishFrame } from "../../framing/frame-length.ts";
import { openSink, type Sink } from "../../io/sink.ts";
import { openSource, type Source } from "../../io/source.ts";
import { CHUNK_BYTES, StreamInput } from "../../io/stream-input.ts";
import { StreamOutput } from "../../io/stream-output.ts";
import { bodyTypeOf, methodNamed } from "../../message/body-type.ts";
import { contestedTypeIn, type Plan, planOf } from "../../schema/plan.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, overLimit, within } from "../../wire/fault.ts";
import { Scanner } from "../../wire/scanner.ts";
import { quote } from "../../wire/text.ts";
import { type Envelope, WireType } from "../../wire/wire-type.ts";
import { RecordCursor } from "../cursor.ts";
import { SchemaFollower } from "./follower.ts";
import { type Conversion, checkConversion, type TranscodeOptions } from "./options.ts";

export type { TranscodeOptions };

/**
 * Converts records or messages to another protocol, framing, dialect or compression. It goes token by token, so a record
 * may be of any size, and no field is lost. The source is cancelled and the sink aborted on failure; on success the sink
 * is closed.
 * @returns How many records were written.
 * @example await transcode(source, sink, { from: { protocol: binary }, to: { protocol: compact, compression: "gzip" } });
 */
export async function transcode(source: Source, sink: Sink, options: TranscodeOptions): Promise<{ records: number }> {
  const conversion = checkConversion(options);
  const { signal } = options;
  const supply = openSource(source, signal, options.preventCancel);
  let output: StreamOutput;
  try {
    output = new StreamOutput(compress(openSink(sink, options), options.to), signal);
  } catch (error) {
    supply.release();
    throw error;
  }
  output.onFailure = (reason) => supply.cancel(reason);
  try {
    const input = new StreamInput(decompress(supply, options.from.compression));
    const records = await new Transcoder(input, output, conversion).run();
    await output.close();
    return { records };
  } catch (error) {
    await supply.cancel(error);
    await output.flushAndAbort(error);
    throw error;
  }
}

class Transcoder {
  readonly #conversion: Conversion;
  readonly #cursor: RecordCursor;
  readonly #output: StreamOutput;
  /** The part of this record that has not gone to the output. A short record goes whole or not at all. */
  readonly #pending = new ByteOutput();
  readonly #values: ValueEncoder;
  /** Without a schema or JSON, the encoder follows the scan itself. */
  readonly #follower: SchemaFollower | undefined;

  constructor(input: StreamInput, output: StreamOutput, conversion: Conversion) {
    const { from, to, plan, service, byWholeValues } = conversion;
    const values = new StreamDecoder(from.format, input, from.settings);
    this.#conversion = conversion;
    this.#cursor = new RecordCursor(values, from.framed, "", "convert");
    this.#output = output;
    this.#values = new ValueEncoder(to.format, this.#pending, to.settings);
    const isFollowed = !byWholeValues && (plan || service || values.decoder.isText);
    this.#follower = isFollowed ? new SchemaFollower(values.decoder, this.#values.encoder, from.settings) : undefined;
  }

  /** Awaits only where it must, since an `await` costs as much as converting a small record. */
  async run(): Promise<number> {
    const { to, envelopes, byWholeValues, onDamage } = this.#conversion;
    const cursor = this.#cursor;
    const { values } = cursor;
    const { encoder } = this.#values;
    const [decoderState, encoderState] = [values.decoder.save(), encoder.save()];
    for (let written = 0; ; ) {
      let { plan } = this.#conversion;
      try {
        if (!cursor.beginAtHand() && !(await cursor.begin())) return written;
        if (to.framed) this.#pending.reserve(FRAME_HEADER_BYTES);
        if (envelopes) plan = await this.#beginMessage();
        if (byWholeValues && plan) {
          const value = values.readAtHand(plan, 0) ?? (await values.readOnArrival(plan, 0));
          this.#values.write(planOf(plan.type, to.settings), value, 0);
        } else {
          for (const scan = this.#createScan(plan); !scan.run(); ) await this.#makeWay();
        }
        if (envelopes) await this.#endMessage();
        if (to.framed) this.#endFrame();
        if (!cursor.endAtHand()) await cursor.end();
      } catch (error) {
        const fault = within(error, (plan?.type.name ?? "") + (this.#follower?.path() ?? ""));
        this.#follower?.restart(undefined);
        this.#pending.position = 0;
        encoder.restore(encoderState);
        await cursor.skipDamaged(fault, decoderState, onDamage);
        continue;
      }
      written++;
      this.#send();
      if (this.#output.isFull) await this.#output.ready;
    }
  }

  #createScan(plan: Plan | undefined): Scanner {
    const { decoder, settings } = this.#cursor.values;
    const contested = plan && contestedTypeIn(plan);
    if (contested) decoder.assume?.(contested);
    const follower = this.#follower?.restart(plan) ?? this.#values.encoder;
    return new Scanner(decoder, plan?.wireType ?? WireType.Struct, 0, settings.maxDepth, follower);
  }

  /** Converts the envelope, and gives the plan of its struct if that is known. */
  async #beginMessage(): Promise<Plan | undefined> {
    const { decoder, input } = this.#cursor.values;
    const envelope = await input.retry(() => decoder.readEnvelopeBegin());
    const form = decoder.envelopeForm;
    const isKept = this.#conversion.keepsVersion && (form === "v1" || form === "v2");
    this.#values.encoder.writeEnvelopeBegin(envelope, isKept ? form : undefined);
    return this.#bodyPlan(envelope);
  }

  #bodyPlan(envelope: Envelope): Plan | undefined {
    const { service, needsSchema, from } = this.#conversion;
    if (service === undefined) return undefined;
    if (envelope.type === "exception" || methodNamed(service, envelope.name)) {
      return planOf(bodyTypeOf(service, envelope), from.settings);
    }
    if (!needsSchema) return undefined;
    throw new Fault("invalid-data", `the service ${service.name} has no method ${quote(envelope.name)}`);
  }

  async #endMessage(): Promise<void> {
    const { decoder, input } = this.#cursor.values;
    await input.retry(() => decoder.readEnvelopeEnd());
    this.#values.encoder.writeEnvelopeEnd();
  }

  /** In the middle of a record, lets go of what can leave and waits for more input. */
  async #makeWay(): Promise<void> {
    const { to, onDamage } = this.#conversion;
    if (to.framed) {
      this.#checkFrame();
    } else if (!onDamage && this.#pending.position >= CHUNK_BYTES) {
      this.#send();
      await this.#output.ready;
    }
    await this.#cursor.input.fill();
  }

  #endFrame(): void {
    this.#checkFrame();
    finishFrame(this.#pending, 0, this.#values.settings.maxFrameBytes);
  }

  #checkFrame(): void {
    const { maxFrameBytes } = this.#values.settings;
    if (this.#pending.position - FRAME_HEADER_BYTES <= maxFrameBytes) return;
    this.#follower?.restart(undefined); // The fault is the whole record's, wherever it was noticed.
    throw overLimit("the frame of the converted record", "maxFrameBytes", maxFrameBytes, this.#cursor.start);
  }

  #send(): void {
    const pending = this.#pending;
    this.#output.touch();
    this.#output.writeBytes(pending.bytes.subarray(0, pending.position));
    pending.base += pending.position;
    pending.position = 0;
  }
}
