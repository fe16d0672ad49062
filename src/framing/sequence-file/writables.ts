/**
 * How Hadoop writes numbers, keys and values.
 * @module
 */

import type { ByteInput } from "../../wire/byte-input.ts";

/** A class of keys or values whose layout is known. */
export interface Writable {
  /** Whether its contents are a run of bytes, and so can be a record. */
  readonly holdsBytes: boolean;
  /** Whether empty contents mean that there is no record. */
  readonly mayBeVoid?: boolean;
  /** Moves past the length before the contents, if there is one, and gives the length of the contents. */
  takeLength(input: ByteInput): number;
}

export const NULL_WRITABLE = "org.apache.hadoop.io.NullWritable";
export const BYTES_WRITABLE = "org.apache.hadoop.io.BytesWritable";

export function writableNamed(className: string): Writable | undefined {
  switch (className) {
    case BYTES_WRITABLE:
      return { holdsBytes: true, takeLength: takeInt32 };
    case "org.apache.hadoop.io.Text":
      return { holdsBytes: true, takeLength: takeVint };
    case "com.twitter.elephantbird.mapreduce.io.ThriftWritable":
      return { holdsBytes: true, mayBeVoid: true, takeLength: takeInt32 };
    case NULL_WRITABLE:
      return { holdsBytes: false, takeLength: () => 0 };
    case "org.apache.hadoop.io.IntWritable":
      return { holdsBytes: false, takeLength: () => 4 };
    case "org.apache.hadoop.io.LongWritable":
      return { holdsBytes: false, takeLength: () => 8 };
    default:
      return undefined;
  }
}

export function takeInt32(input: ByteInput): number {
  return input.view.getInt32(input.take(4));
}

/** Hadoop's variable-length integer, which is not Thrift's varint. The first byte is the value, or its sign and size. */
export function takeVint(input: ByteInput): number {
  const first = input.view.getInt8(input.take(1));
  if (first >= -112) return first;
  const isNegative = first < -120;
  const start = input.take((isNegative ? -120 : -112) - first);
  let value = 0;
  for (let index = start; index < input.position; index++) value = 256 * value + (input.bytes[index] as number);
  return isNegative ? -value - 1 : value;
}
