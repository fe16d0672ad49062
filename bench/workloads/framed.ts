/**
 * Writes Compact records in each framing. Every result can be repeated end to end to make a longer file.
 * @module
 */

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { deflateSync } from "node:zlib";
import { builtFile } from "../support/library.ts";

export interface FramedWriter {
  /** What `decode` needs to read it. */
  readonly flags: readonly string[];
  /** Whether repetitive records make a far smaller file. */
  readonly compresses: boolean;
  write(records: Buffer): Buffer;
}

/** Hadoop's default. */
const BLOCK_BYTES = 1_000_000;

function converted(...flags: string[]): FramedWriter {
  const args = [
    builtFile("cli/main.js"),
    "convert",
    "--protocol",
    "compact",
    ...flags.map((flag) => flag.replace("--", "--to-")),
  ];
  return {
    flags,
    compresses: flags.includes("zlib"),
    write: (input) => execFileSync(process.execPath, args, { input, maxBuffer: Infinity }),
  };
}

function vint(value: number): Buffer {
  const bytes = Buffer.of(0x8c, 0, 0, 0, 0);
  bytes.writeInt32BE(value, 1);
  return value < 128 ? Buffer.of(value) : bytes;
}

/** A block-compressed SequenceFile, which the library reads but does not write. A 4-byte frame is a `BytesWritable`. */
function inBlocks(records: Buffer): Buffer {
  const frames = converted("--framing", "framed").write(records);
  const sized = (bytes: Buffer): Buffer => Buffer.concat([vint(bytes.length), bytes]);
  const name = (text: string): Buffer => sized(Buffer.from(`org.apache.hadoop.io.${text}`));
  const sync = randomBytes(16);
  const classes = [name("NullWritable"), name("BytesWritable"), Buffer.of(1, 1), name("compress.DefaultCodec")];
  const parts = [Buffer.from("SEQ\x06"), ...classes, Buffer.alloc(4), sync];
  for (let start = 0, end = 0; start < frames.length; start = end) {
    const lengths: Buffer[] = [];
    for (let length: number; end < frames.length && end - start < BLOCK_BYTES; end += length) {
      length = 4 + frames.readInt32BE(end);
      lengths.push(vint(length));
    }
    const buffers = [
      Buffer.alloc(lengths.length),
      Buffer.alloc(0),
      Buffer.concat(lengths),
      frames.subarray(start, end),
    ];
    parts.push(Buffer.alloc(4, 0xff), sync, vint(lengths.length), ...buffers.map((bytes) => sized(deflateSync(bytes))));
  }
  return Buffer.concat(parts);
}

export const framedWriters = {
  "sequence-file": converted("--framing", "sequence-file"),
  "sequence-blocks": { flags: [], compresses: true, write: inBlocks },
  base64: converted("--framing", "base64"),
  "base64-zlib": converted("--framing", "base64", "--record-compression", "zlib"),
  hex: converted("--framing", "hex"),
  varint: converted("--framing", "varint"),
  le32: converted("--framing", "le32"),
} satisfies Record<string, FramedWriter>;
