import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { FRAME_HEADER_BYTES, readFrameLength } from "../framing/frame-length.ts";
import type { StreamInput } from "../io/stream-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { trailingData } from "./one-value.ts";

/** Keeps the place in a stream of records: which one, where it began, and the frame around it. */
export class RecordCursor {
  readonly values: StreamDecoder;
  readonly input: StreamInput;
  readonly framed: boolean;
  /** The number of the record that is being read, or is next. */
  record = 0;
  /** The offset of that record, or of its frame. */
  start: number;
  readonly #typeName: string;
  readonly #action: "decode" | "convert";

  constructor(values: StreamDecoder, framed: boolean, typeName: string, action: "decode" | "convert" = "decode") {
    this.values = values;
    this.input = values.input;
    this.framed = framed;
    this.start = values.input.offset;
    this.#typeName = typeName;
    this.#action = action;
  }

  /** Waits for the next record and enters its frame, or gives `false` at a clean end. */
  async begin(): Promise<boolean> {
    const { input } = this;
    const atEnd = this.framed ? (await input.peek(1)).length === 0 : await this.values.atEnd();
    this.start = input.offset;
    if (this.framed && !atEnd) {
      const length = await input.retry(() => readFrameLength(input, this.values.settings.maxFrameBytes));
      input.frameEnd = input.offset + length;
    }
    return !atEnd;
  }

  /** Like `begin`, but `false` also when the record has not begun to arrive, or its frame is cut or wrong. */
  beginAtHand(): boolean {
    const { input } = this;
    const hasMore = this.framed ? input.filled - input.position >= FRAME_HEADER_BYTES : this.values.hasMoreAtHand();
    this.start = input.offset;
    if (!hasMore || !this.framed) return hasMore;
    const length = input.view.getUint32(input.position);
    if (length > input.filled - input.position - FRAME_HEADER_BYTES || length > this.values.settings.maxFrameBytes) {
      return false;
    }
    input.position += FRAME_HEADER_BYTES;
    input.frameEnd = input.offset + length;
    return true;
  }

  /** Goes back to before `beginAtHand`. */
  retreat(): void {
    this.input.rewindTo(this.start);
    this.input.frameEnd = Infinity;
  }

  /** Moves on to the next record, or gives `false` if the frame has not been read to its end. */
  endAtHand(): boolean {
    const { input } = this;
    if (this.framed) {
      this.values.decoder.skipPadding();
      if (input.offset < input.frameEnd) return false;
      input.frameEnd = Infinity;
    }
    this.record++;
    this.start = input.offset;
    return true;
  }

  /** @param keepFrom The offset from which bytes are still wanted. */
  async end(keepFrom?: number): Promise<void> {
    const { input } = this;
    while (!this.endAtHand()) {
      if (input.position < input.filled) throw trailingData(input.frameEnd - input.offset, input.offset);
      if (input.ended) input.require(input.position + 1);
      await input.fill(keepFrom);
    }
  }

  /**
   * Passes over the rest of a frame whose record is damaged, and reports it. Anything else is thrown: without a whole
   * frame, where the next record begins would be a guess.
   */
  async skipDamaged(
    error: unknown,
    state: unknown,
    report: ((error: ProtocolError) => unknown) | undefined,
  ): Promise<void> {
    const { input } = this;
    const located = this.locate(error);
    if (!report || !(error instanceof Fault) || input.frameEnd === Infinity) throw located;
    try {
      await input.skip(input.frameEnd - input.offset);
    } catch (cut) {
      throw cut instanceof Fault ? located : this.locate(cut);
    }
    this.values.decoder.restore(state);
    this.endAtHand();
    await report(located as ProtocolError);
  }

  /** Adds the record's place to an error of ours, also to one from the decompressor. */
  locate(error: unknown): unknown {
    const place = { record: this.record, recordOffset: this.start };
    if (error instanceof ProtocolError && error.record === undefined) return error.at(place);
    return toProtocolError(error, { ...place, action: this.#action, offset: this.input.offset, path: this.#typeName });
  }
}
