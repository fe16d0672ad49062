import { StreamDecoder } from "../codec/stream-decoder.ts";
import type { ReadFormat } from "../codec/wire-format.ts";
import type { Deframer, Frame, FramingFormat } from "../framing/format.ts";
import { openSource } from "../io/source.ts";
import { CHUNK_BYTES, StreamInput } from "../io/stream-input.ts";
import type { Plan } from "../schema/plan.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault, toProtocolError, within } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import type { Envelope } from "../wire/wire-type.ts";
import { trailingData } from "./one-value.ts";

/** Is told of each damaged record, which is then skipped. It may throw to stop. */
export type DamageReport = (error: ProtocolError) => unknown;

/** Gives the plan of a message's body. `offset` is where the message begins. */
export type BodyPlanner = (envelope: Envelope, offset: number) => Plan;

/** A place between two records. */
export interface RecordPlace {
  readonly offset: number;
  readonly record: number;
  /** Whether records are counted from somewhere in the middle of the file, so that the numbers of lines are unknown. */
  readonly isRelative?: boolean | undefined;
}

export interface CursorOptions {
  /** The plan of each bare record, or for messages, the way to find it. */
  readonly subject: Plan | BodyPlanner;
  readonly framing: FramingFormat;
  readonly format: ReadFormat;
  /** With this, a frame that names its protocol is read in that one, and not in `format`. */
  readonly formatsById?: ReadonlyMap<number, ReadFormat> | undefined;
  readonly settings: Settings;
  /** Where the stream lies in a larger one, so that numbers and offsets are those of the whole. */
  readonly origin?: RecordPlace | undefined;
  /** The file that the stream comes from, for errors and entries. */
  readonly input?: { readonly file: string; readonly member: string | undefined } | undefined;
  readonly onDamage?: DamageReport | undefined;
  /** Whether the consumer's output goes on with another stream if damage ends this one. */
  readonly outlivesDamage?: boolean | undefined;
  /** The verb in errors. @default "decode" */
  readonly action?: "decode" | "convert";
}

/**
 * The place in a stream of records. It numbers them, enters and leaves their frames and envelopes, gets past damage and
 * says where a fault is. Between `begin` and `end`, a consumer reads one value of `plan` from `valueDecoder`.
 */
export class RecordCursor {
  readonly stream: StreamInput;
  readonly options: CursorOptions;
  readonly deframer: Deframer;
  /** Stands at the record's value. It may be another object for each record. */
  valueDecoder: StreamDecoder;
  /** The number of the record that is being read, or is next. Empty and damaged frames count. */
  record: number;
  /** The offset in the stream of that record, or of its frame. */
  start: number;
  /** The offset in `valueDecoder.input` of the record's first byte. */
  recordStart = 0;
  /** How many of the last records in a row were one byte long, as zeros are when they are read as empty structs. */
  oneByteRecords = 0;
  frame: Frame | undefined;
  /** Set for a message. */
  envelope: Envelope | undefined;
  #plan: Plan | undefined;
  #isEnvelopeOpen = false;
  readonly #planOfBody: BodyPlanner | undefined;
  readonly #delimits: boolean;
  readonly #streamValues: StreamDecoder;
  /** Each decoder that has been made, with the state that it has between records. */
  readonly #states = new Map<StreamDecoder, unknown>();
  #payload: StreamInput | undefined;

  constructor(stream: StreamInput, options: CursorOptions) {
    const { subject, framing, origin } = options;
    this.stream = stream;
    this.options = options;
    this.start = stream.base = origin?.offset ?? 0;
    this.record = origin?.record ?? 0;
    if (typeof subject === "function") this.#planOfBody = subject;
    else this.#plan = subject;
    this.deframer = framing.createDeframer(stream, options.settings);
    this.#delimits = framing.delimits;
    this.valueDecoder = this.#streamValues = this.#decoderFor(options.format, stream);
  }

  /** The plan of the record, or of the message's body. */
  get plan(): Plan {
    return this.#plan as Plan;
  }

  /** Whether records lie back to back with nothing around them, so that a consumer can read a run by itself. */
  get isPlain(): boolean {
    return !this.#delimits && !this.#planOfBody;
  }

  /** A length that few records exceed: about twice the average so far. */
  get ampleBytes(): number {
    const { offset = 0, record = 0 } = this.options.origin ?? {};
    if (this.record === record) return CHUNK_BYTES;
    return Math.min(Math.ceil((2 * (this.start - offset)) / (this.record - record)) + 1024, CHUNK_BYTES);
  }

  /** Waits for the next record and moves to its value, or gives `false` at a clean end. */
  async begin(): Promise<boolean> {
    for (;;) {
      const outcome = this.#enter();
      if (outcome !== NEED_MORE) return outcome;
      await (this.deframer.pending ?? this.stream.fill());
    }
  }

  /** Like `begin`, but gives `false` instead of waiting, and if the frame is not whole. `begin` then carries on. */
  beginAtHand(): boolean {
    const { stream } = this;
    if (this.#enter() !== true) return false;
    return stream.frameEnd === Infinity || stream.frameEnd <= stream.base + stream.filled;
  }

  /** Checks that the record ends where its value did, or gives `false` if that takes more bytes. It can be repeated. */
  endAtHand(): boolean {
    const { decoder, input } = this.valueDecoder;
    if (this.#isEnvelopeOpen && !this.#closeEnvelope()) return false;
    if (!this.#delimits) return true;
    decoder.skipPadding();
    if (input.offset === input.frameEnd) return true;
    if (input.position < input.filled) throw trailingData(input.frameEnd - input.offset, input.offset);
    if (input.ended) input.require(input.position + 1);
    return false;
  }

  /** Like `endAtHand`, but it waits. Whatever is at hand of the record stays so. */
  async end(): Promise<void> {
    while (!this.endAtHand()) await this.stream.fill(Math.max(this.recordStart, this.stream.base));
  }

  /** Moves on from `count` records that have ended. */
  advance(count = 1): void {
    if (this.#delimits) this.stream.frameEnd = Infinity;
    if (this.#planOfBody) this.#plan = this.envelope = undefined;
    this.frame = undefined;
    this.valueDecoder = this.#streamValues;
    this.record += count;
    this.oneByteRecords = this.stream.offset - this.start === count ? this.oneByteRecords + count : 0;
    this.start = this.stream.offset;
  }

  /** Gets past a damaged record and reports it. If nobody listens, or the next record cannot be found, it throws. */
  async skipDamaged(error: unknown): Promise<void> {
    const { onDamage } = this.options;
    const located = this.locate(error);
    if (!onDamage || !(error instanceof Fault) || !this.#delimits) throw located;
    const { stream, frame, valueDecoder } = this;
    try {
      if (!frame && !(await stream.retry(() => this.deframer.recover?.()))) throw error;
      if (frame && !frame.payload) await stream.skip(stream.frameEnd - stream.offset);
    } catch (cut) {
      throw cut instanceof Fault ? located : this.locate(cut);
    }
    valueDecoder.decoder.restore(this.#states.get(valueDecoder));
    this.#isEnvelopeOpen = false;
    this.advance();
    const damage = located as ProtocolError;
    const skipped = frame ? undefined : this.deframer.skippedBytes;
    await onDamage(
      skipped ? damage.at({}, `${damage.reason}; ${skipped} bytes are skipped, with any records in them`) : damage,
    );
  }

  /** Adds the record's place to an error of ours, also to one from the decompressor. */
  locate(error: unknown): unknown {
    const { action, framing, input, origin } = this.options;
    const line = framing.isText && !origin?.isRelative ? this.record + 1 : undefined;
    const place = { ...input, record: this.record, recordOffset: this.start, line };
    if (error instanceof ProtocolError && error.record === undefined) return error.at(place);
    const fault = error instanceof Fault && this.frame?.payload ? this.#inStream(error, this.frame) : error;
    return toProtocolError(fault, { ...place, action, offset: this.stream.offset, path: this.#plan?.type.name });
  }

  /** An offset in a payload is no place in the stream, so it moves into the reason. */
  #inStream({ code, reason, offset = this.valueDecoder.input.offset, path }: Fault, frame: Frame): unknown {
    const inPayload = this.options.framing.isText
      ? `at byte ${offset} of the decoded record, ${reason.replace(/^the frame ends/, "the line ends")}`
      : `at byte ${offset} of the decompressed payload, ${reason}`;
    return within(new Fault(code, inPayload, frame.payloadOffset ?? frame.start), path);
  }

  #enter(): boolean | typeof NEED_MORE {
    try {
      // Asked here, since having the deframer throw at the end of each chunk is slow for many small files.
      if (!this.frame && !this.#delimits && !this.valueDecoder.hasMoreAtHand()) {
        this.start = this.stream.offset;
        return this.stream.ended ? false : NEED_MORE;
      }
      while (!this.frame) if (!this.#enterFrame()) return false;
      if (this.#planOfBody && !this.envelope) this.#openEnvelope(this.#planOfBody);
      return true;
    } catch (error) {
      // The deframer may have passed a header or a sync mark first.
      if (!this.frame) this.start = this.stream.offset;
      if (error !== NEED_MORE) throw error;
      return NEED_MORE;
    }
  }

  #enterFrame(): boolean {
    const { stream } = this;
    this.start = stream.offset;
    const frame = this.deframer.next();
    if (frame === undefined) return false;
    // Some peers send an empty frame when they flush nothing.
    if (frame.isVoid || (frame.length === 0 && this.#planOfBody && this.options.framing.isLengthOnly)) {
      this.advance();
      return true;
    }
    this.frame = frame;
    this.start = frame.start;
    if (this.#delimits && !frame.payload) stream.frameEnd = stream.offset + frame.length;
    if (frame.payload || frame.protocolId !== undefined) this.#switchDecoder(frame);
    this.recordStart = this.valueDecoder.input.offset;
    return true;
  }

  #switchDecoder({ start, payload, protocolId }: Frame): void {
    const { format, formatsById } = this.options;
    const input = payload ? (this.#payload ??= new StreamInput(openSource([]))).replaceWith(payload) : this.stream;
    const named = formatsById && protocolId !== undefined ? formatsById.get(protocolId) : format;
    if (!named) throw new Fault("not-implemented", `the frame has the unknown protocol id ${protocolId}`, start);
    this.valueDecoder = this.#decoderFor(named, input);
  }

  #decoderFor(format: ReadFormat, input: StreamInput): StreamDecoder {
    for (const valueDecoder of this.#states.keys())
      if (valueDecoder.format === format && valueDecoder.input === input) return valueDecoder;
    const valueDecoder = new StreamDecoder(format, input, this.options.settings);
    this.#states.set(valueDecoder, valueDecoder.decoder.save());
    return valueDecoder;
  }

  #openEnvelope(planOfBody: BodyPlanner): void {
    this.envelope = this.valueDecoder.decoder.readEnvelopeBegin();
    this.#isEnvelopeOpen = true;
    this.#plan = planOfBody(this.envelope, this.recordStart);
  }

  #closeEnvelope(): boolean {
    try {
      this.valueDecoder.decoder.readEnvelopeEnd();
    } catch (error) {
      if (error !== NEED_MORE) throw error;
      return false;
    }
    this.#isEnvelopeOpen = false;
    return true;
  }
}
