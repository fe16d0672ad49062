// Small SequenceFiles, put together from the layout that Hadoop documents. They use nothing from src/.
import { deflateSync, gzipSync } from "node:zlib";
import { snappyCompress } from "hysnappy";
import { concat, hex, utf8 } from "../support/bytes.ts";

export const mark = hex("ff ff ff ff 01 23 45 67 89 ab cd ef 10 32 54 76 98 ba dc fe");

export const int32 = (value) => Uint8Array.of(value >> 24, value >> 16, value >> 8, value);

const vint = (value) => (value < 128 ? [value] : value < 256 ? [0x8f, value] : [0x8e, value >> 8, value & 0xff]);
const sized = (bytes) => concat([vint(bytes.length), bytes]);
const text = (string) => sized(utf8(string));

const io = (name) => `org.apache.hadoop.io.${name}`;

/** The class of a key or value, and its bytes for a record. */
export const writables = {
  null: [io("NullWritable"), () => []],
  long: [io("LongWritable"), (_, index) => concat([int32(0), int32(index)])],
  bytes: [io("BytesWritable"), (record) => concat([int32(record.length), record])],
  text: [io("Text"), sized],
  thrift: ["com.twitter.elephantbird.mapreduce.io.ThriftWritable", (record) => concat([int32(record.length), record])],
  custom: ["com.example.Key", (_, index) => utf8("k".repeat(index))],
};

function hadoopSnappy(bytes) {
  const chunk = bytes.length > 0 ? snappyCompress(bytes).slice() : undefined;
  return chunk ? concat([int32(bytes.length), int32(chunk.length), chunk]) : int32(0);
}

const codecs = { DefaultCodec: deflateSync, GzipCodec: gzipSync, SnappyCodec: hadoopSnappy };

/** @param sections Arrays of records. A sync mark stands between each two, and before each block. */
export function sequenceFileOf(sections, options = {}) {
  const { key = "null", value = "bytes", mode = "none", codec = "DefaultCodec", metadata = {} } = options;
  const [[keyClass, keyBytes], [valueClass, valueBytes]] = [writables[key], writables[value]];
  const compress = (parts) => (codecs[codec] ?? deflateSync)(concat(parts));
  const header = [
    hex('"SEQ" 06'),
    text(keyClass),
    text(valueClass),
    mode === "none" ? [0, 0] : concat([[1, mode === "block" ? 1 : 0], text(io(`compress.${codec}`))]),
    int32(Object.keys(metadata).length),
    ...Object.entries(metadata).flat().map(text),
    mark.subarray(4),
  ];
  const body = sections.flatMap((records, index) => {
    const [keys, values] = [records.map(keyBytes), records.map(valueBytes)];
    if (mode === "block") {
      const buffers = [keys, values].flatMap((column) => [column.map(({ length }) => vint(length)), column]);
      return [mark, vint(records.length), ...buffers.map((parts) => sized(compress(parts)))];
    }
    const stored = mode === "record" ? values.map((each) => compress([each])) : values;
    const pairs = keys.flatMap((each, at) => [
      int32(each.length + stored[at].length),
      int32(each.length),
      each,
      stored[at],
    ]);
    return index > 0 ? [mark, ...pairs] : pairs;
  });
  return concat([...header, ...body]);
}

/** One of each kind of file. */
export const layouts = [
  { mode: "none" },
  { mode: "none", key: "long", metadata: { writer: "a test" } },
  { mode: "none", key: "text", value: "text" },
  { mode: "none", key: "custom", value: "thrift" },
  { mode: "none", key: "bytes", value: "null" },
  { mode: "record", key: "long" },
  { mode: "record", key: "bytes", value: "null", codec: "GzipCodec" },
  { mode: "record", value: "text", codec: "SnappyCodec" },
  { mode: "block", key: "custom" },
  { mode: "block", value: "thrift", codec: "GzipCodec" },
  { mode: "block", key: "text", value: "text", codec: "SnappyCodec" },
  { mode: "block", key: "bytes", value: "null", codec: "SnappyCodec" },
];
