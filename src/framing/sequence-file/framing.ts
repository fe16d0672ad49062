import { ByteInput, copyBytes } from "../../wire/byte-input.ts";
import type { FramingFormat } from "../format.ts";
import { SequenceFileDeframer } from "./deframer.ts";
import { createFramer } from "./framer.ts";
import { beginsAsSequenceFile, takeHeader } from "./header.ts";

/**
 * Hadoop's SequenceFile, with a record in each value, or in each key if there are no values. It is read in every mode
 * of compression. It is written with `NullWritable` keys and `BytesWritable` values.
 */
export const sequenceFile: FramingFormat = {
  name: "sequence-file",
  delimits: true,
  namesCompression: true,
  recognises: beginsAsSequenceFile,
  readRestarts(head) {
    const input = new ByteInput(head.bytes.subarray(0, head.filled), head.ended);
    const { mark } = takeHeader(input);
    return { header: copyBytes(input.bytes, 0, input.position), mark, followsMark: false };
  },
  createDeframer: (input, options) => new SequenceFileDeframer(input, options),
  createFramer,
};
