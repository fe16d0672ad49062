import { readingPair } from "../io/chunks.ts";
import { readableOf } from "../io/pair.ts";
import { type Bytes, ignore, openSource, type Source, type SourceOptions, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { TransportError } from "../wire/errors.ts";
import { toProtocolError } from "../wire/fault.ts";
import { hasByteAhead } from "../wire/peek.ts";
import type { Deframer } from "./format.ts";
import { type FrameLimits, frameCut, framed, frameLimit, takeRecord } from "./framed.ts";

export interface FrameReaderOptions extends FrameLimits, SourceOptions {
  /** Aborting cancels the source and rejects every read with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export interface StreamedFrame {
  readonly length: number;
  /** The frame's payload. Asking for the next frame skips what is left of it, and cancelling it does no harm. */
  readonly body: ReadableStream<Bytes>;
}

/** Reads frames, each a 4-byte length and that many bytes. Concurrent reads get frames in order. After an error, all fail. */
export class FrameReader implements AsyncIterable<Bytes> {
  readonly #input: StreamInput;
  readonly #frames: Deframer;
  readonly #signal: AbortSignal | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #failure: unknown;
  /** The frame that is being read as a stream. */
  #streamed: { readonly length: number; left: number } | undefined;

  constructor(source: Source, options: FrameReaderOptions = {}) {
    const maxFrameBytes = frameLimit(options);
    this.#signal = options.signal;
    this.#input = new StreamInput(openSource(source, options.signal, options.preventCancel));
    this.#frames = framed.createDeframer(this.#input, { maxFrameBytes });
  }

  /** The next frame's payload, or `undefined` if the input ends between frames. */
  read(): Promise<Bytes | undefined> {
    return this.readWith((input) => copyOfNext(input, this.#frames));
  }

  /** The next frame, as soon as its length is known and without holding it whole. `maxFrameBytes` still applies. */
  readStream(): Promise<StreamedFrame | undefined> {
    return this.readWith(() => {
      const length = this.#frames.next()?.length;
      if (length === undefined) return undefined;
      const frame = (this.#streamed = { length, left: length });
      const next = async (): Promise<Bytes | undefined> => {
        if (frame.left === 0) return undefined;
        const piece = await this.#inTurn(async () => (this.#streamed === frame ? this.#takePiece() : undefined));
        if (piece) return piece;
        throw new TransportError("invalid-state", "Cannot read the frame's body: the next frame has been asked for");
      };
      return { length, body: readableOf({ next, cancel: async () => {}, release: ignore }) };
    });
  }

  /** Cancels the source, and rejects pending and later reads. */
  close(reason?: unknown): Promise<void> {
    this.#failure ??= reason ?? new TransportError("not-open", "Cannot read: the reader is closed");
    return this.#input.supply.cancel(reason);
  }

  /** Leaving the loop early closes the reader. */
  [Symbol.asyncIterator](): AsyncIterator<Bytes> {
    return readAll(this);
  }

  /** @internal Calls `take`, which must be safe to repeat, at the start of the next frame. */
  readWith<T>(take: (input: ByteInput) => T): Promise<T | undefined> {
    return this.#inTurn(async () => {
      if (this.#streamed) await this.#skipStreamed();
      return nextOf(this.#input, take);
    });
  }

  async #takePiece(): Promise<Bytes | undefined> {
    const frame = this.#streamed;
    if (!frame?.left) return undefined;
    const piece = await nextOf(this.#input, (input) => input.takeSome(frame.left).slice());
    if (!piece) throw frameCut(this.#input, frame.length, frame.left);
    frame.left -= piece.length;
    return piece;
  }

  async #skipStreamed(): Promise<void> {
    // Skipping counts down a copy, so that the frame's `body` fails instead of seeming to have ended.
    this.#streamed &&= { ...this.#streamed };
    while (await this.#takePiece());
    this.#streamed = undefined;
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(async () => {
      try {
        if (this.#failure !== undefined) throw this.#failure;
        this.#signal?.throwIfAborted();
        return await step();
      } catch (error) {
        await this.close(toProtocolError(error, { offset: this.#input.offset }));
        throw this.#failure;
      }
    });
    this.#turn = result.then(ignore, ignore);
    return result;
  }
}

/** Turns bytes into the payloads of their frames. An error comes after all the frames before it. */
export class FrameDecoderStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(options: FrameLimits = {}) {
    const maxFrameBytes = frameLimit(options);
    const pair = readingPair((bytes) => {
      const input = new StreamInput(bytes);
      const frames = framed.createDeframer(input, { maxFrameBytes });
      return withNext(bytes, () => nextOf(input, () => copyOfNext(input, frames)));
    });
    this.readable = pair.readable;
    this.writable = pair.writable;
  }
}

export async function* readAll<T>(reader: {
  read(): Promise<T | undefined>;
  close(): Promise<void>;
}): AsyncGenerator<T> {
  try {
    for (let item: T | undefined; (item = await reader.read()); ) yield item;
  } finally {
    await reader.close();
  }
}

function copyOfNext(input: ByteInput, frames: Deframer): Bytes | undefined {
  const frame = frames.next();
  return frame && takeRecord(input, frame).slice();
}

/** Calls `take` until it has had enough bytes. Gives `undefined` if the input has ended with no byte left. */
async function nextOf<T>(input: StreamInput, take: (input: ByteInput) => T): Promise<T | undefined> {
  try {
    return await input.retry(() => (hasByteAhead(input) ? take(input) : undefined));
  } catch (error) {
    throw toProtocolError(error, { offset: input.offset });
  }
}
