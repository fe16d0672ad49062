import { writingPair } from "../io/chunks.ts";
import { openSink, type Sink, type SinkOptions } from "../io/sink.ts";
import type { Bytes } from "../io/source.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { toProtocolError } from "../wire/fault.ts";
import { type Framer, putFrame } from "./format.ts";
import { type FrameLimits, framed, frameLimit } from "./framed.ts";

export interface FrameWriterOptions extends FrameLimits, SinkOptions {}

/** Writes frames, each as one chunk. Concurrent writes leave in the order of their calls, and never interleave. */
export class FrameWriter {
  readonly #output: StreamOutput;
  readonly #framer: Framer;

  constructor(sink: Sink, options: FrameWriterOptions = {}) {
    this.#framer = framed.createFramer({ maxFrameBytes: frameLimit(options) });
    this.#output = new StreamOutput(openSink(sink, options), options.signal);
  }

  /**
   * Copies `payload` at once, and resolves when the sink has taken its frame. A payload that is too long is refused,
   * and the writer can still be used.
   */
  write(payload: Uint8Array): Promise<void> {
    return this.writeWith((output) => putFrame(this.#framer, output, payload));
  }

  /** Closes the sink after the frames already written. */
  close(): Promise<void> {
    return this.#output.close();
  }

  /** Aborts the sink, and drops the frames that it has not taken. */
  abort(reason?: unknown): Promise<void> {
    return this.#output.abort(reason);
  }

  /** @internal Sends what `put` writes, or nothing if it throws. */
  async writeWith(put: (output: ByteOutput) => void): Promise<void> {
    this.#output.touch();
    putWhole(this.#output, put);
    await this.#output.flush();
  }
}

/** Turns each chunk into a frame. */
export class FrameEncoderStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(options: FrameLimits = {}) {
    const framer = framed.createFramer({ maxFrameBytes: frameLimit(options) });
    const output = new ByteOutput();
    const pair = writingPair((bytes) => ({
      write(payload) {
        putWhole(output, () => putFrame(framer, output, payload));
        return bytes.write(output.take());
      },
      close: () => bytes.close(),
      abort: (reason) => bytes.abort(reason),
    }));
    this.readable = pair.readable;
    this.writable = pair.writable;
  }
}

function putWhole(output: ByteOutput, put: (output: ByteOutput) => void): void {
  const start = output.position;
  try {
    put(output);
  } catch (error) {
    output.position = start;
    throw toProtocolError(error, { action: "encode", offset: output.offset });
  }
}
