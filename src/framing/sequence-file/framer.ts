/**
 * Writes a SequenceFile whose keys are `NullWritable` and whose values are `BytesWritable`.
 * @module
 */

import type { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import type { Framer, FramingOptions } from "../format.ts";
import { checkFrameLength } from "../framed.ts";
import { type Header, headerBytes, MARK_BYTES, MARK_ESCAPE_BYTES, ZLIB_CODEC } from "./header.ts";
import { BYTES_WRITABLE, NULL_WRITABLE } from "./writables.ts";

/** Hadoop's own distance between sync marks. */
const SYNC_INTERVAL_BYTES = 102_400;
/** The length of the key and value together, and that of the key. */
const LENGTHS_BYTES = 8;
/** Those two, and the length inside the `BytesWritable`. */
const HEAD_BYTES = LENGTHS_BYTES + 4;

export function createFramer(options: FramingOptions): Framer {
  // The mark is random, so that no record can hold it, not even a record that holds another SequenceFile.
  const mark = crypto.getRandomValues(new Uint8Array(MARK_BYTES)).fill(0xff, 0, MARK_ESCAPE_BYTES);
  return { ...recordFramer(mark, 0, options), preamble: headerBytes(headerFor(mark, options)) };
}

/** Adds records to a file with this header. Throws a `Fault` unless they are of the kind that the header declares. */
export function continuingFramer(header: Header, options: FramingOptions): Framer {
  const ours = headerFor(header.mark, options);
  if (describe(header) !== describe(ours)) {
    throw new Fault("not-implemented", `it has ${describe(header)}, and the new records would have ${describe(ours)}`);
  }
  // A mark comes first, or many short appends would make a file that cannot be split.
  return recordFramer(header.mark, SYNC_INTERVAL_BYTES, options);
}

function headerFor(mark: Uint8Array, { compressRecord }: FramingOptions): Header {
  const codecClass = compressRecord && ZLIB_CODEC;
  return { keyClass: NULL_WRITABLE, valueClass: BYTES_WRITABLE, codecClass, hasBlocks: false, mark };
}

function describe({ keyClass, valueClass, codecClass, hasBlocks }: Header): string {
  const short = (className: string): string => className.replace(/^org\.apache\.hadoop\.io\.(compress\.)?/, "");
  const compression = codecClass ? `${hasBlocks ? "block" : "record"} compression by ${short(codecClass)}` : "no codec";
  return `${short(keyClass)} keys, ${short(valueClass)} values and ${compression}`;
}

function recordFramer(mark: Uint8Array, sinceMark: number, { maxFrameBytes, compressRecord }: FramingOptions): Framer {
  let unmarkedBytes = sinceMark;
  function seal(output: ByteOutput, start: number): void {
    const valueStart = start + LENGTHS_BYTES;
    checkFrameLength(output.position - valueStart, maxFrameBytes);
    output.view.setInt32(valueStart, output.position - start - HEAD_BYTES);
    if (compressRecord) {
      const stored = compressRecord(output.bytes.subarray(valueStart, output.position));
      output.position = valueStart;
      output.writeBytes(stored);
    }
    output.view.setInt32(start, checkFrameLength(output.position - valueStart, maxFrameBytes));
    output.view.setInt32(start + 4, 0);
    if (unmarkedBytes >= SYNC_INTERVAL_BYTES) {
      const end = output.reserve(MARK_BYTES);
      output.bytes.copyWithin(start + MARK_BYTES, start, end).set(mark, start);
      unmarkedBytes = 0;
    }
    unmarkedBytes += output.position - start;
  }
  return { headBytes: HEAD_BYTES, seal };
}
