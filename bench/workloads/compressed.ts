/**
 * Compressed files for the suite `formats`. The standard tool writes each format that has one.
 * @module
 */

import { execFileSync } from "node:child_process";
import { snappyCompress } from "hysnappy";
import { reflectedCrc } from "../../src/compression/checksums/crc32.ts";

interface Writer {
  /** The program whose `-dc` we are measured against. Snappy has none, and is held to `lz4`. */
  readonly peer: string;
  compress(bytes: Buffer): Buffer;
}

const run = (program: string, args: string[], input: Buffer): Buffer =>
  execFileSync(program, args, { input, maxBuffer: 2 ** 30 });

const tool = (program: string): Writer => ({ peer: program, compress: (bytes) => run(program, ["-c"], bytes) });

function* piecesOf(bytes: Buffer, size: number): Generator<Buffer> {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

function word(value: number, order: "LE" | "BE"): Buffer {
  const bytes = Buffer.alloc(4);
  bytes[`writeUInt32${order}`](value >>> 0);
  return bytes;
}

const crc32c = reflectedCrc(0x82f63b78);

function framedSnappy(bytes: Buffer): Buffer {
  const chunks = [...piecesOf(bytes, 65_536)].flatMap((piece) => {
    const [block, crc] = [snappyCompress(piece), crc32c(piece)];
    return [word((block.length + 4) << 8, "LE"), word(((crc >>> 15) | (crc << 17)) + 0xa282ead8, "LE"), block];
  });
  return Buffer.concat([Buffer.from("\xff\x06\0\0sNaPpY", "latin1"), ...chunks]);
}

/** Blocks of one chunk each, of about the size that Hadoop writes. */
function hadoop(compress: (piece: Buffer) => Uint8Array): Writer {
  const block = (piece: Buffer): Uint8Array[] => {
    const chunk = compress(piece);
    return [word(piece.length, "BE"), word(chunk.length, "BE"), chunk];
  };
  return { peer: "lz4", compress: (bytes) => Buffer.concat([...piecesOf(bytes, 218_422)].flatMap(block)) };
}

export const writers = {
  gzip: tool("gzip"),
  zstd: tool("zstd"),
  xz: tool("xz"),
  bzip2: tool("bzip2"),
  lz4: tool("lz4"),
  snappy: { peer: "lz4", compress: framedSnappy },
  "hadoop-snappy": hadoop(snappyCompress),
  // A legacy frame of one block is eight bytes and then the raw block.
  "hadoop-lz4": hadoop((piece) => run("lz4", ["-l", "-c"], piece).subarray(8)),
} satisfies Record<string, Writer>;
