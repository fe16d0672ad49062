import { constants, deflateSync, gunzipSync, gzipSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { decompress } from "../../../src/compression/decompress.ts";
import { takeRecord } from "../../../src/framing/framed.ts";
import { HeaderDecoder, HeaderEncoder } from "../../../src/framing/header/codec.ts";
import { HeaderDeframer } from "../../../src/framing/header/framing.ts";
import { snappy } from "../../../src/framing/header/snappy.ts";
import { loadZstd } from "../../../src/framing/header/zstd.ts";
import { FrameReader, HeaderReader, zlibTransform } from "../../../src/index.ts";
import { openSource } from "../../../src/io/source.ts";
import { StreamInput } from "../../../src/io/stream-input.ts";
import { detectFormat } from "../../../src/message/detect-format.ts";
import { ByteInput } from "../../../src/wire/byte-input.ts";
import { ByteOutput } from "../../../src/wire/byte-output.ts";
import { concat, hex, utf8 } from "../../support/bytes.ts";
import { binaryWords } from "../mutate.ts";
import { assert, assertSame, internalOutcome, streamOutcome } from "../oracle.ts";
import { describe, framed, sample } from "../subjects.ts";

const payloads = fc.oneof(
  fc.uint8Array(),
  fc.lorem({ maxCount: 40 }).map(utf8),
  fc.constantFrom('80 01 00 01 00 00 00 01 "a" 00 00 00 00 00', '82 21 00 01 "a" 00').map(hex),
);

const readAll = (reader) =>
  streamOutcome(async (seen) => {
    for (let item = await reader.read(); item; item = await reader.read()) seen.push(item);
  });

const detect = (chunks, maxFrameBytes) =>
  streamOutcome(async (seen) => seen.push(await detectFormat(new StreamInput(openSource(chunks)), maxFrameBytes)));

/** The rule for frames, spelt out apart from the reader. */
function splitFrames(bytes, maxFrameBytes) {
  const frames = [];
  let rest = Buffer.from(bytes);
  while (rest.length >= 4 && rest.readUInt32BE() <= Math.min(maxFrameBytes, rest.length - 4)) {
    frames.push(rest.subarray(4, 4 + rest.readUInt32BE()));
    rest = rest.subarray(4 + rest.readUInt32BE());
  }
  return { frames, isSound: rest.length === 0 };
}

export function frames(random) {
  const maxFrameBytes = random.pick([20, 16_384_000]);
  const pieces = sample(random, payloads, 6).map(framed);
  return {
    description: describe("random", { maxFrameBytes }),
    samples: pieces.map((piece, index) => concat([piece, pieces.at(index - 1)])),
    words: binaryWords,
    async check(bytes) {
      const { value, error } = await readAll(new FrameReader(random.chunks(bytes), { maxFrameBytes }));
      assertSame(
        "the frames are those that were sent",
        { frames: value, isSound: !error },
        splitFrames(bytes, maxFrameBytes),
      );
      if (random.oneIn(4)) {
        const chunked = await detect(random.chunks(bytes), maxFrameBytes);
        assertSame("chunks do not change the format found", chunked, await detect(bytes, maxFrameBytes));
      }
      return !error;
    },
  };
}

const headerSets = fc.array(
  fc.tuple(fc.oneof(fc.string(), fc.constant("__proto__")), fc.oneof(fc.string(), fc.uint8Array())),
  { maxLength: 3 },
);

export async function headers(random) {
  const transforms = [zlibTransform, snappy, await loadZstd()];
  const used = random.oneIn(4) ? [random.pick(transforms)] : [];
  const options = {
    maxFrameBytes: 100_000,
    maxHeaders: random.pick([3, 1000]),
    maxPersistentHeaderBytes: random.pick([30, 65_536]),
  };
  const [persistent, ...own] = sample(random, headerSets, 5).map((pairs) => new Map(pairs));
  const encoder = new HeaderEncoder({ persistentHeaders: persistent, identity: random.pick([undefined, "me"]) });
  const pieces = sample(random, payloads, 4).map((payload, seqId) => {
    const output = new ByteOutput();
    encoder.encode(output, { payload, protocolId: 2, seqId, headers: own[seqId], transforms: used });
    return output.take();
  });
  const reading = { ...options, transforms };
  return {
    description: describe("random", { ...options, transform: used[0]?.id }),
    samples: [...pieces, concat(pieces.slice(0, 2))],
    words: binaryWords,
    async check(bytes) {
      const [input, decoder, messages] = [new ByteInput(bytes), new HeaderDecoder(reading), []];
      const { error } = internalOutcome(() => {
        const frames = new HeaderDeframer(input, decoder);
        for (let frame = frames.next(); frame; frame = frames.next()) {
          takeRecord(input, frame);
          if (frame.message) messages.push(frame.message);
        }
      });
      if (random.oneIn(4)) {
        const chunked = await readAll(new HeaderReader(random.chunks(bytes), reading));
        assertSame(
          "chunks change nothing",
          [chunked.value, chunked.error?.split(":")[0]],
          [messages, error?.split(":")[0]],
        );
      }
      return !error;
    },
  };
}

/** Every optional part of a gzip header but its checksum, which would stop most mutants at the door. */
const fullGzipHeader = hex('1f 8b 08 1c 00 00 00 00 00 03 02 00 "ab" "name" 00 "comment" 00');

export const compressed = (format) => (random) => {
  const [pack, unpack] = format === "gzip" ? [gzipSync, gunzipSync] : [deflateSync, inflateSync];
  const strategies = [constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY];
  const originals = sample(random, payloads, 6);
  const samples = originals.map((payload) =>
    pack(payload, { level: random.pick([0, 1, 9]), strategy: random.pick(strategies) }),
  );
  if (format === "gzip") samples.push(concat(samples.slice(0, 2)), concat([fullGzipHeader, samples[2].subarray(10)]));
  const inflate = async (chunks) => {
    const { value, error } = await streamOutcome(async (seen) => {
      const supply = decompress(openSource(chunks), format);
      for (let piece = await supply.next(); piece; piece = await supply.next()) seen.push(piece);
    });
    return { bytes: Buffer.concat(value), error };
  };
  /** Node's zlib passes over other bytes at the end. We take only zeros, and only after gzip. */
  const inflateByNode = (bytes) => {
    try {
      const { buffer, engine } = unpack(bytes, { info: true, chunkSize: 1024 });
      const isPadding = (byte) => byte === 0 && format === "gzip";
      return bytes.subarray(engine.bytesWritten).every(isPadding) ? buffer : "other bytes follow";
    } catch (error) {
      return error.message;
    }
  };
  return {
    description: format,
    samples,
    words: binaryWords,
    async check(bytes) {
      const ours = await inflate(random.chunks(bytes));
      const theirs = inflateByNode(bytes);
      if (typeof theirs === "string") {
        assert("what node:zlib refuses is refused", ours.error, theirs, ours);
      } else {
        assertSame("the output is that of node:zlib", ours, { bytes: theirs, error: undefined });
      }
      if (random.oneIn(4)) assertSame("chunks change nothing", ours, await inflate(bytes));
      return !ours.error;
    },
  };
};
