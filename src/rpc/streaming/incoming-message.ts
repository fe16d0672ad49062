import { StreamDecoder } from "../../codec/stream-decoder.ts";
import { iterateBatches } from "../../io/iterate.ts";
import { ignore, openSource, type Supply, supervise } from "../../io/source.ts";
import { StreamInput } from "../../io/stream-input.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { planOf, type Struct } from "../../schema/plan.ts";
import type { StructType } from "../../schema/types.ts";
import { copyBytes } from "../../wire/byte-input.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import { Fault, toProtocolError } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import type { EnvelopeForm } from "../../wire/tokens.ts";
import { type Envelope, WireType } from "../../wire/wire-type.ts";
import { protocolAhead, type RawMessage, type Spelling } from "../raw-message.ts";
import { ITEM_BYTES } from "../server/budget.ts";
import { BodyReader, type LateFields } from "./body-reader.ts";
import { StreamedValue } from "./streamed.ts";

/** A peek at an envelope starts again after each chunk, so white space in JSON must not make it longer than this. */
export const MAX_ENVELOPE_BYTES = 131_072;

/** What to do with the bytes after a message. On a connection they are the next message, and so are left. */
type TrailingBytes = "leave" | "ignore" | "refuse";

/** A message of which only the envelope has been read, and whose body is read as it arrives. */
export class IncomingMessage implements Spelling {
  readonly protocol: Protocol;
  readonly form: EnvelopeForm | undefined;
  readonly envelope: Envelope;
  readonly valueDecoder: StreamDecoder;
  /** Resolves when all of the message has been read. If it rejects, the place in the stream is lost. */
  readonly ended: Promise<void>;
  /** Is called when the user stops reading early. Unless it calls `fail`, the rest is then skipped. */
  onLeave: (() => void) | undefined;
  /** Is called after each batch, which changes `heldBytes`. */
  onBatch: (() => void) | undefined;
  /** Whether a read is under way, as opposed to the user being busy with the last batch. */
  isReading = false;
  readonly #start: number;
  readonly #trailing: TrailingBytes;
  /** The batches as the user gets them. Cancelling it also rejects a read that is pending. */
  readonly #batches: Supply<unknown[]>;
  #reader: BodyReader | undefined;
  #steps: AsyncGenerator<unknown[], void> | undefined;
  #end: number | undefined;
  /** Whether the user's reading has been ended, by `finish` or `fail`. */
  #isLeft = false;
  #fieldItems = 0;
  #batchBytes = 0;
  #resolve!: () => void;
  #reject!: (reason: unknown) => void;

  /**
   * @param valueDecoder Stands after the envelope. In a frame, its input has the `frameEnd`.
   * @param start The offset of the envelope.
   */
  constructor(
    protocol: Protocol,
    valueDecoder: StreamDecoder,
    envelope: Envelope,
    start: number,
    trailing: TrailingBytes,
  ) {
    this.protocol = protocol;
    this.form = valueDecoder.decoder.envelopeForm;
    this.envelope = envelope;
    this.valueDecoder = valueDecoder;
    this.#start = start;
    this.#trailing = trailing;
    this.ended = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.ended.catch(ignore);
    this.#batches = supervise({
      next: () => this.#step(),
      cancel: async () => {
        if (this.onLeave && !this.#isLeft) this.onLeave();
        this.finish();
      },
      release: ignore,
    });
  }

  /** Reads the envelope of the one message that `supply` holds. */
  static async open(supply: Supply<Uint8Array>, settings: Settings, trailing: TrailingBytes): Promise<IncomingMessage> {
    const input = new StreamInput(supply);
    try {
      const protocol = await input.retry(() => protocolAhead(input));
      const valueDecoder = new StreamDecoder(protocol.format, input, settings);
      const envelope = await input.retry(() => valueDecoder.decoder.readEnvelopeBegin());
      return new IncomingMessage(protocol, valueDecoder, envelope, 0, trailing);
    } catch (error) {
      throw toProtocolError(error, { offset: input.offset });
    }
  }

  /** A message that has arrived whole, read in the same way. Its bytes are copied before this returns. */
  static copyOf({ bytes }: RawMessage, settings: Settings): Promise<IncomingMessage> {
    return IncomingMessage.open(openSource(copyBytes(bytes, 0, bytes.length)), settings, "refuse");
  }

  /** Whether all of the message has been read. */
  get hasEnded(): boolean {
    return this.#end !== undefined;
  }

  /** How many bytes of the message have been read. */
  get byteCount(): number {
    return (this.#end ?? this.valueDecoder.input.offset) - this.#start;
  }

  /** About how much memory the fields and the latest batch take. */
  get heldBytes(): number {
    return (this.#reader?.fieldBytes ?? 0) + ITEM_BYTES * this.#fieldItems + this.#batchBytes;
  }

  /** The body, as soon as the streamed value at `path` begins. With an empty path, it is read whole. */
  async read(type: StructType, path: readonly string[], lateFields: LateFields): Promise<Struct> {
    const createValue = (length: number): StreamedValue =>
      new StreamedValue(length, iterateBatches(this.#batches), true, reader);
    const reader = new BodyReader(
      this.valueDecoder,
      planOf(type, this.valueDecoder.settings),
      path,
      lateFields,
      createValue,
    );
    this.#reader = reader;
    this.#steps = this.#readToEnd(reader.steps, type.name);
    await this.#batches.next();
    this.#fieldItems = this.valueDecoder.itemsBuilt;
    this.#batchBytes = 0;
    this.onBatch?.();
    return reader.body;
  }

  /** Passes over whatever has not been read, and returns `ended`. A user who goes on reading gets `reason`. */
  finish(
    reason: unknown = new TransportError("not-open", "The call has ended, so its stream is closed"),
  ): Promise<void> {
    if (this.#isLeft) return this.ended;
    this.#isLeft = true;
    if (this.#reader) this.#reader.isSkipping = true;
    this.#steps ??= this.#readToEnd(this.#skipBody(), "");
    this.#batches.cancel(reason);
    (async () => {
      while (await this.#step());
    })().catch(ignore);
    return this.ended;
  }

  /** Gives up the message, whose transport is being closed. The user's reading fails with `reason`. */
  fail(reason: unknown): void {
    if (this.hasEnded) return;
    this.#isLeft = true;
    this.#reject(reason);
    this.#batches.cancel(reason);
  }

  async #step(): Promise<unknown[] | undefined> {
    const { valueDecoder } = this;
    const { itemsBuilt, input } = valueDecoder;
    const { offset } = input;
    this.#batchBytes = 0;
    this.isReading = true;
    const { value } = await (this.#steps as AsyncGenerator<unknown[], undefined>).next();
    this.isReading = false;
    // A generator that has thrown says that it is done, which must not pass for a clean end.
    if (!value) return this.ended.then(() => undefined);
    this.#batchBytes = input.offset - offset + ITEM_BYTES * (valueDecoder.itemsBuilt - itemsBuilt);
    this.onBatch?.();
    return value;
  }

  // biome-ignore lint/correctness/useYield: a body that is skipped has no batches.
  async *#skipBody(): AsyncGenerator<never, void> {
    await this.valueDecoder.pass(this.valueDecoder.createScan(WireType.Struct, 0));
  }

  async *#readToEnd(body: AsyncGenerator<unknown[], void>, path: string): AsyncGenerator<unknown[], void> {
    const { input, decoder } = this.valueDecoder;
    try {
      yield* body;
      await input.retry(() => decoder.readEnvelopeEnd());
      await this.#expectEnd();
      this.#end = input.offset;
      this.#resolve();
    } catch (fault) {
      const error = toProtocolError(fault, { offset: input.offset, path });
      const isCut =
        error instanceof ProtocolError && error.code === "truncated" && input.ended && this.#trailing === "leave";
      const message = "The connection was closed in the middle of a streamed message";
      this.#reject(isCut ? new TransportError("end-of-file", message, { cause: error }) : error);
    }
  }

  async #expectEnd(): Promise<void> {
    const { input, decoder } = this.valueDecoder;
    const { frameEnd } = input;
    if (frameEnd < Infinity) decoder.skipPadding();
    if (this.#trailing === "ignore") while (!(await this.valueDecoder.atEnd())) input.position = input.filled;
    const hasMore =
      this.#trailing === "refuse" ? !(await this.valueDecoder.atEnd()) : input.offset < frameEnd && frameEnd < Infinity;
    if (hasMore) throw new Fault("trailing-data", "more bytes follow the end of the message", input.offset);
    input.frameEnd = Infinity;
  }
}
