/**
 * THeader as a framing.
 * @module
 */

import { type ByteInput, NEED_MORE } from "../../wire/byte-input.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { Fault } from "../../wire/fault.ts";
import { peekByte, startsWith } from "../../wire/peek.ts";
import type { Deframer, Frame, FrameLabel, Framer, FramingFormat, FramingOptions } from "../format.ts";
import { LENGTH_BYTES, lengthDeframer, takeRecord } from "../framed.ts";
import { HeaderDecoder, HeaderEncoder, type HeaderMessage, type HeaderMessageInput } from "./codec.ts";
import { FIXED_BYTES, HEADER_MAGIC, type ParsedHeaderFrame, parseHeaderFrame, takeHeaderLength } from "./frame.ts";
import type { HeaderTransform } from "./transform.ts";

/** A THeader frame. Only an empty one has no `message`. */
export interface MessageFrame extends Frame {
  readonly message?: HeaderMessage;
}

const lengthsOnly: FramingFormat = {
  name: "header",
  delimits: true,
  createDeframer: (input, { maxFrameBytes }) => lengthDeframer(input, () => takeHeaderLength(input, maxFrameBytes)),
};

/** THeader in files. A connection keeps state between frames, so it makes its own `HeaderDeframer` and `headerFramer`. */
export const headerFraming: FramingFormat = {
  name: "header",
  delimits: true,
  namesProtocol: true,
  namesCompression: true,
  outline: lengthsOnly,
  recognises: beginsWithFrame,
  createDeframer: (input, options) => new FileDeframer(input, options),
  createFramer: (options) =>
    headerFramer(
      new HeaderEncoder(options),
      options.compressRecord && { transforms: [zlibForWriting(options.compressRecord)] },
    ),
};

/** Stands for `zlibTransform` in a writer. Importing that would make every run of the command wait for fflate. */
const zlibForWriting = (compress: HeaderTransform["compress"]): HeaderTransform => ({
  id: 1,
  compress,
  decompress() {
    throw new TypeError("This transform only compresses");
  },
});

/** A frame of under 16 MiB begins with a zero, so other streams are told apart by their first byte. */
function beginsWithFrame(head: ByteInput): boolean {
  if (!startsWith(head, [0]) || !startsWith(head, HEADER_MAGIC, LENGTH_BYTES)) return false;
  const headerBytes = 4 * (256 * peekByte(head, LENGTH_BYTES + 8) + peekByte(head, LENGTH_BYTES + 9));
  return headerBytes > 0 && FIXED_BYTES + headerBytes <= head.view.getUint32(head.position);
}

/** A frame's label may have any field of a `HeaderMessageInput`. `defaults` applies to the frames of all labels. */
export function headerFramer(encoder: HeaderEncoder, defaults?: Pick<HeaderMessageInput, "transforms">): Framer {
  return {
    headBytes: 0,
    seal(output, start, label) {
      const payload = output.bytes.slice(start, output.position);
      output.position = start;
      encoder.encode(output, { ...defaults, ...(label as FrameLabel), payload });
    },
  };
}

/** Reads THeader frames. It waits for each frame to be whole, since its transforms work on the whole payload. */
export class HeaderDeframer implements Deframer {
  protected decoder: HeaderDecoder;
  readonly #input: ByteInput;
  readonly #lengths: Deframer;
  /** The offset at which the last frame ends, or `undefined` if its length was wrong. */
  #frameEnd: number | undefined;

  constructor(input: ByteInput, decoder: HeaderDecoder) {
    this.decoder = decoder;
    this.#input = input;
    this.#lengths = lengthsOnly.createDeframer(input, decoder.limits);
  }

  next(): MessageFrame | undefined {
    const input = this.#input;
    this.#frameEnd = undefined;
    const outer = this.#lengths.next();
    if (!outer?.length) return outer && { ...outer, isVoid: true }; // Some peers send one when they flush nothing.
    const { start } = outer;
    const { length } = takeRecord(input, outer);
    this.#frameEnd = input.offset;
    try {
      const parsed = parseHeaderFrame(input, start, length, this.decoder.limits);
      const message = this.decode(parsed);
      const { protocolId, payloadOffset } = parsed;
      const payload = message.transforms.length > 0 ? message.payload : undefined;
      if (!payload) input.rewindTo(payloadOffset);
      return { start, length: message.payload.length, payload, payloadOffset, protocolId, message };
    } catch (error) {
      input.rewindTo(start);
      throw error;
    }
  }

  recover(): boolean {
    if (this.#frameEnd !== undefined) this.#input.rewindTo(this.#frameEnd);
    return this.#frameEnd !== undefined;
  }

  protected decode(frame: ParsedHeaderFrame): HeaderMessage {
    return this.decoder.decode(frame);
  }
}

/** Loads a transform, by its id. Transforms are large, so each is loaded by the first frame that uses it. */
const transformLoaders: Readonly<Record<number, () => Promise<HeaderTransform>>> = {
  1: async () => (await import("./zlib.ts")).zlibTransform,
  3: async () => (await import("./snappy.ts")).snappy,
  5: async () => (await import("./zstd.ts")).loadZstd(),
};

/** The deframer for files. It accepts every transform, and remembers no headers, so reading can begin at any frame. */
class FileDeframer extends HeaderDeframer {
  pending: Promise<void> | undefined;
  readonly #options: FramingOptions;
  readonly #transforms = new Map<number, HeaderTransform>();

  constructor(input: ByteInput, { maxFrameBytes }: FramingOptions) {
    super(input, new HeaderDecoder({ maxFrameBytes }));
    this.#options = { maxFrameBytes };
  }

  protected override decode(frame: ParsedHeaderFrame): HeaderMessage {
    for (const id of frame.transformIds) {
      const load = this.#transforms.has(id) ? undefined : transformLoaders[id];
      if (load === undefined) continue;
      this.pending ??= load().then((transform) => this.#add(transform));
      throw NEED_MORE;
    }
    const { headers, persistentHeaders } = frame;
    try {
      const all = persistentHeaders.size > 0 ? new Map([...headers, ...persistentHeaders]) : headers;
      return this.decoder.decode({ ...frame, headers: all, persistentHeaders: new Map() });
    } catch (error) {
      // As a `Fault`, a damaged payload can be skipped like any other damage inside a frame.
      throw error instanceof ProtocolError ? new Fault(error.code, error.reason, error.offset) : error;
    }
  }

  #add(transform: HeaderTransform): void {
    this.#transforms.set(transform.id, transform);
    this.decoder = new HeaderDecoder({ ...this.#options, transforms: [...this.#transforms.values()] });
    this.pending = undefined;
  }
}
