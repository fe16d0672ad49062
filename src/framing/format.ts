/**
 * What a framing supplies: where each record's bytes are, and how to write a frame around them. It knows nothing of
 * protocols, schemas or consumers.
 * @module
 */

import { checkBytes } from "../io/chunks.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import type { Restarts } from "./restarts.ts";

/** The names that the option `framing` takes. */
export type Framing = "none" | "framed";

/** A way to mark where each record of a stream begins and ends. */
export interface FramingFormat {
  /** The name that `--framing` gives it. */
  readonly name: string;
  /** @internal Whether a record's end is known without reading it, so that a damaged one can be passed. */
  readonly delimits: boolean;
  /** @internal Whether a frame is only a length and its record. `entries()` then gives the length too. */
  readonly isLengthOnly?: boolean;
  /** @internal Whether each frame names the protocol of its record. */
  readonly namesProtocol?: boolean;
  /** @internal Whether it has its own way to compress records, and says in the stream when it is used. */
  readonly namesCompression?: boolean;
  /** @internal Whether a stream of it is text, with a frame on each line. */
  readonly isText?: boolean;
  /** @internal Whether a stream begins with its magic number and a valid header. Throws `NEED_MORE` to see more. */
  recognises?(head: ByteInput): boolean;
  /** @internal A cheaper framing whose frames begin at the same places, for finding where a file can be cut. */
  readonly outline?: FramingFormat;
  /**
   * @internal Reads from the start of a stream how it marks the places where reading can begin. It does not move `head`,
   * and throws `NEED_MORE` to see more, or a `Fault`. Missing if frames can be found only from the start.
   */
  readRestarts?(head: ByteInput): Restarts;
  /** @internal */
  createDeframer(input: ByteInput, options: FramingOptions): Deframer;
  /** @internal Missing if the format can only be read. */
  createFramer?(options: FramingOptions): Framer;
}

export interface FramingOptions {
  readonly maxFrameBytes: number;
  /** Makes a zlib stream. Set when a framing that `namesCompression` is to compress the records that it writes. */
  readonly compressRecord?: (record: Uint8Array) => Uint8Array;
}

/** Where one record's bytes are. */
export interface Frame {
  /** The offset of the frame's first byte, or of the block that holds it. */
  readonly start: number;
  /** The length of the record, which follows in the input unless there is a `payload`. `Infinity` if it is unknown. */
  readonly length: number;
  /** The record's bytes, if they had to be decoded or decompressed. They must last until the next frame. */
  readonly payload?: Uint8Array | undefined;
  /** The offset that a fault inside the `payload` is reported at. @default start */
  readonly payloadOffset?: number | undefined;
  /** One of `ProtocolId`, if the frame names its record's protocol. */
  readonly protocolId?: number | undefined;
  /** Whether the frame says that it holds no record. It is passed over, but keeps its number. */
  readonly isVoid?: boolean | undefined;
}

/** Finds the frames of one stream. It is synchronous, so a run of frames at hand costs no promise. */
export interface Deframer {
  /**
   * Moves to the bytes of the next record, or gives `undefined` at a clean end. The caller then moves past them. It
   * throws `NEED_MORE`, after which it can be called again, or a `Fault`, with the input at the start of the frame.
   */
  next(): Frame | undefined;
  /** After `NEED_MORE`, what to wait for in place of more bytes, such as a decompressor that is being loaded. */
  readonly pending?: Promise<void> | undefined;
  /** After a `Fault` from `next`, moves to a later frame, or gives `false` if it cannot. It may throw `NEED_MORE`. */
  recover?(): boolean;
  /** How many bytes the last `recover` passed, if sound records may have been among them. */
  readonly skippedBytes?: number;
  /**
   * At the end of a stream, gives a framer that continues it, or throws a `Fault` that says why none can. Without one,
   * a new stream of this framing can simply follow.
   */
  createAppender?(options: FramingOptions): Framer | undefined;
}

/** What a frame may say about its record. */
export interface FrameLabel {
  /** One of `ProtocolId`. */
  readonly protocolId: number;
  readonly seqId?: number | undefined;
}

/** Writes the frames of one stream. */
export interface Framer {
  /** What the stream begins with, even if it has no records. */
  readonly preamble?: Uint8Array;
  /** How much room to reserve before a record, so that most frames are finished without moving it. */
  readonly headBytes: number;
  /** Makes a frame of that room, which begins at index `start`, and the record after it. It may throw a `Fault`. */
  seal(output: ByteOutput, start: number, label?: FrameLabel): void;
}

/** Appends a frame around a record that has been encoded already. If it throws, `output` is as it was. */
export function putFrame(framer: Framer, output: ByteOutput, record: Uint8Array, label?: FrameLabel): void {
  const start = output.reserve(framer.headBytes);
  try {
    output.writeBytes(checkBytes(record));
    framer.seal(output, start, label);
  } catch (error) {
    output.position = start;
    throw error;
  }
}
