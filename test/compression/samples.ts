// Small files of every format, for tests and for the fuzzer. Each holds `plain`.
import { readFileSync } from "node:fs";
import { snappyCompress } from "hysnappy";
import { concat, hex } from "../support/bytes.ts";

/** The path is from the root of the project, since the fuzzer runs a bundle of this module from elsewhere. */
export const fixture = (name) => new Uint8Array(readFileSync(`test/compression/fixtures/${name}`));

export const plain = fixture("plain.txt");

export function word(value, isLittleEndian = false) {
  const bytes = new Uint8Array(4);
  new DataView(bytes.buffer).setUint32(0, value, isLittleEndian);
  return bytes;
}

export function flipped(bytes, bit) {
  const copy = Uint8Array.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

/** A bit at a time, unlike the reader. */
function maskedCrc32c(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ((~crc >>> 15) | (~crc << 17)) + 0xa282ead8;
}

const snappyChunk = (type, bytes, data) =>
  concat([word(type + 256 * (4 + data.length), true), word(maskedCrc32c(bytes), true), data]);

const [head, tail] = [plain.subarray(0, -20), plain.subarray(-20)];
const framedSnappy = concat([
  hex('ff 06 00 00 "sNaPpY"'),
  snappyChunk(0, head, snappyCompress(head)),
  hex("fe 02 00 00 00 00"),
  snappyChunk(1, tail, tail),
]);

const hadoopBlock = (...chunks) =>
  concat([word(plain.length), ...chunks.flatMap((chunk) => [word(chunk.length), chunk])]);

const sample = (format, name, bytes, rest) => ({ format, name, bytes, isChecked: true, ...rest });
const file = (format, name, rest) => sample(format, name, fixture(name), rest);
const unchecked = { isChecked: false };

/** `isChecked`: a checksum covers the data. `mayEndAt`: the cuts that the format cannot notice. */
export const samples = [
  file("zstd", "sized.zst"),
  file("zstd", "unchecked.zst", unchecked),
  file("zstd", "parallel.zst", { mayEndAt: [12] }),
  file("xz", "none.xz", unchecked),
  file("xz", "crc32.xz"),
  file("xz", "crc64.xz"),
  file("xz", "sha256.xz"),
  file("xz", "blocks.xz"),
  file("bzip2", "plain.bz2"),
  file("lz4", "plain.lz4"),
  file("lz4", "checked.lz4"),
  file("lz4", "legacy.lz4", { ...unchecked, mayEndAt: [4] }),
  sample("snappy", "framed snappy", framedSnappy, {
    mayEndAt: [10, framedSnappy.length - 34, framedSnappy.length - 28],
  }),
  sample("hadoop-snappy", "Hadoop's snappy", hadoopBlock(snappyCompress(head), snappyCompress(tail)), {
    ...unchecked,
    mayEndAt: [0],
  }),
  sample("hadoop-lz4", "Hadoop's LZ4", hadoopBlock(fixture("legacy.lz4").subarray(8)), { ...unchecked, mayEndAt: [0] }),
];
