/**
 * Compression inside each frame or line, as in Impala's logs. It goes with any framing that delimits records.
 * @module
 */

import { readOnlyZlib } from "../compression/deflate/read-only.ts";
import type { Expander } from "../compression/format.ts";
import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault, overLimit } from "../wire/fault.ts";
import type { Deframer, Framer, FramingFormat, FramingOptions } from "./format.ts";
import { checkFrameLength, takeRecord } from "./framed.ts";

/** The names that the option `recordCompression` takes. */
export type RecordCompression = "none" | "zlib";

export const recordCompressions = ["none", "zlib"] as const;

/** The same framing, for reading records that are compressed. What it writes is still plain. */
export function inflating(framing: FramingFormat): FramingFormat {
  return {
    ...framing,
    createDeframer: (input, options) => inflatingDeframer(framing.createDeframer(input, options), input, options),
  };
}

function inflatingDeframer(inner: Deframer, input: ByteInput, { maxFrameBytes }: FramingOptions): Deframer {
  /** The offset at which the last frame ends, or `undefined` if it was not found whole. */
  let frameEnd: number | undefined;
  let inflate: Expander | undefined;
  let loading: Promise<void> | undefined;
  return {
    get pending() {
      return inflate ? undefined : (loading ??= readOnlyZlib.loadExpander().then((loaded) => void (inflate = loaded)));
    },
    next() {
      if (!inflate) throw NEED_MORE;
      frameEnd = undefined;
      const frame = inner.next();
      if (!frame?.length) return frame;
      const { start } = frame;
      const stored = takeRecord(input, frame);
      frameEnd = input.offset;
      input.rewindTo(start); // That is where a fault must leave it.
      const payload = expandPart(inflate, stored, maxFrameBytes, "the record", start);
      if (!payload) throw overLimit("the decompressed record", "maxFrameBytes", maxFrameBytes, start);
      input.rewindTo(frameEnd);
      return { start, length: payload.length, payload };
    },
    recover() {
      if (frameEnd === undefined) return inner.recover?.() ?? false;
      input.rewindTo(frameEnd);
      return true;
    },
    createAppender: (options) => inner.createAppender?.(options),
  };
}

/** Compresses each record before `inner` makes a frame of it. */
export function compressingFramer(inner: Framer, { maxFrameBytes, compressRecord }: Required<FramingOptions>): Framer {
  return {
    ...inner,
    seal(output, start, label) {
      const record = output.bytes.subarray(start + inner.headBytes, output.position);
      output.position -= checkFrameLength(record.length, maxFrameBytes);
      output.writeBytes(compressRecord(record));
      inner.seal(output, start, label);
    },
  };
}

/**
 * Expands a compressed part of a frame, or gives `undefined` if it holds more than `maxBytes`.
 * @param part What a fault calls it.
 * @param offset Where in the stream a fault is reported.
 */
export function expandPart(
  expand: Expander,
  bytes: Uint8Array,
  maxBytes: number,
  part: string,
  offset: number,
): Uint8Array | undefined {
  try {
    return expand(bytes, maxBytes);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    if (error.code === "size-limit") return undefined;
    // The part is all there, so one that ends too soon is damaged, and not cut off.
    const code = error.code === "truncated" ? "invalid-data" : error.code;
    throw new Fault(code, `${part} cannot be decompressed: ${error.reason}`, offset);
  }
}
