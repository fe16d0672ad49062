/**
 * One way through the codec, on `Span`. It checks its output and warms up, then prints the CPU seconds of a pass for
 * each line of standard input.
 * @module
 */

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { do_not_optimize } from "mitata";
import { apache } from "../libraries/apache.ts";
import type { ProtocolName } from "../libraries/codec.ts";
import { awaitSpan, readSpan, type Span, writeSpan } from "../libraries/span-tokens.ts";
import { Fingerprint } from "../support/fingerprint.ts";
import { loadLibrary } from "../support/library.ts";

export type WayName = keyof typeof ways;

export interface WaySetup {
  readonly way: WayName;
  readonly protocol: ProtocolName;
  readonly idl: string;
  /** The code that Apache's compiler generates from the IDL. */
  readonly generated: string | undefined;
  /** The same records in each protocol. */
  readonly files: Readonly<Record<ProtocolName, string>>;
  readonly fingerprint: string;
}

/** One pass over all the records. It hands on either each record or each chunk of bytes. */
type Pass = (emit: (output: unknown) => void) => unknown;

interface Way {
  /** What the pass emits: records, the bytes of a protocol's file, or the input's bytes without `OMITTED`. */
  readonly gives: "records" | "redacted" | ProtocolName;
  prepare(): Pass | Promise<Pass>;
}

const CHUNK_BYTES = 65_536;
/** About what `.batches()` makes of a chunk. */
const BATCH_LENGTH = 400;
const OMITTED = "tags.text";
const WARM_UP_MS = 400;

const setup: WaySetup = JSON.parse(process.argv[2] as string);
const library = await loadLibrary();
const type = (await library.loadIdl(setup.idl)).type("Span");
const protocol = library[setup.protocol];
const options = { protocol };
const otherProtocol = setup.protocol === "binary" ? "compact" : "binary";
const bytes = readFileSync(setup.files[setup.protocol]);

function source(): ReadableStream<Uint8Array> {
  let start = 0;
  return new ReadableStream({
    pull(controller) {
      if (start >= bytes.length) return controller.close();
      controller.enqueue(new Uint8Array(bytes.buffer, start, Math.min(CHUNK_BYTES, bytes.length - start)));
      start += CHUNK_BYTES;
    },
  });
}

function batchStream(records: readonly Span[]): ReadableStream<Span[]> {
  let start = 0;
  return new ReadableStream({
    pull(controller) {
      if (start >= records.length) return controller.close();
      controller.enqueue(records.slice(start, (start += BATCH_LENGTH)));
    },
  });
}

const sinkTo = (emit: (chunk: Uint8Array) => void) => new WritableStream<Uint8Array>({ write: (chunk) => emit(chunk) });

const apacheCodec = async () => (await apache({ schema: setup.generated as string, protocol: setup.protocol }))("Span");

const reading = (pass: Pass): Way => ({ gives: "records", prepare: () => pass });

function writing(pass: (records: Span[], emit: (chunk: Uint8Array) => void) => unknown): Way {
  return {
    gives: setup.protocol,
    async prepare() {
      const records: Span[] = [];
      for await (const batch of library.readRecords(type, bytes, options).batches()) records.push(...(batch as Span[]));
      return (emit) => pass(records, emit);
    },
  };
}

const ways = {
  "thrift-decode": {
    gives: "records",
    async prepare() {
      const codec = await apacheCodec();
      return (emit) => codec.decode(bytes, emit);
    },
  },
  "thrift-encode": {
    gives: setup.protocol,
    async prepare() {
      const codec = await apacheCodec();
      const records: unknown[] = [];
      codec.decode(bytes, (record) => records.push(record));
      return (emit) => codec.encode(records, emit);
    },
  },
  readRecords: reading(async (emit) => {
    for await (const batch of library.readRecords(type, source(), options).batches()) {
      for (const record of batch) emit(record);
    }
  }),
  DecoderStream: reading(async (emit) => {
    const decoder = new library.ThriftDecoderStream(type, { ...options, batches: true });
    for await (const batch of source().pipeThrough(decoder)) for (const record of batch) emit(record);
  }),
  readWith: reading(async (emit) => {
    const reader = protocol.reader(source());
    while (!(await reader.atEnd())) emit(await reader.readWith(library.WireType.Struct, readSpan));
  }),
  Reader: reading(async (emit) => {
    const reader = protocol.reader(source());
    while (!(await reader.atEnd())) emit(await awaitSpan(reader));
  }),
  decode: {
    gives: "records",
    prepare() {
      const messages: Uint8Array[] = [];
      for (let start = 0; start < bytes.length; start += (messages.at(-1) as Uint8Array).length) {
        const { length } = library.decodePrefix(type, bytes.subarray(start), options);
        messages.push(bytes.subarray(start, start + length));
      }
      return (emit) => {
        for (const message of messages) emit(library.decode(type, message, options));
      };
    },
  },
  writeRecords: writing((records, emit) => library.writeRecords(type, records, sinkTo(emit), options)),
  batches: writing((records, emit) =>
    library.writeRecords(type, batchStream(records), sinkTo(emit), { ...options, batches: true }),
  ),
  EncoderStream: writing((records, emit) =>
    batchStream(records)
      .pipeThrough(new library.ThriftEncoderStream(type, { ...options, batches: true }))
      .pipeTo(sinkTo(emit)),
  ),
  Writer: writing(async (records, emit) => {
    const writer = protocol.writer(sinkTo(emit));
    for (const record of records) {
      writeSpan(writer, record);
      await writer.ready;
    }
    await writer.close();
  }),
  encode: writing((records, emit) => {
    for (const record of records) emit(library.encode(type, record, options));
  }),
  encodeInto: writing((records, emit) => {
    const buffer = new Uint8Array(CHUNK_BYTES);
    let filled = 0;
    for (let index = 0; index < records.length; ) {
      const end = library.encodeInto(type, records[index], buffer, filled, options);
      if (end === undefined) emit(buffer.subarray(0, filled));
      else index++;
      filled = end ?? 0;
    }
    emit(buffer.subarray(0, filled));
  }),
  transcode: {
    gives: otherProtocol,
    prepare: () => (emit) =>
      library.transcode(source(), sinkTo(emit), { from: options, to: { protocol: library[otherProtocol] } }),
  },
  omit: {
    gives: "redacted",
    prepare: () => (emit) =>
      library.toThrift(library.readRecords(type, source(), options), { omit: [OMITTED] }).pipeTo(sinkTo(emit)),
  },
} satisfies Record<string, Way>;

async function redacted(): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  const records = library.readRecords(library.t.omit(type, [OMITTED]), bytes, options);
  await library.writeRecords(
    type,
    records,
    sinkTo((chunk) => chunks.push(chunk)),
    options,
  );
  return Buffer.concat(chunks);
}

async function givesTheRightOutput({ gives }: Way, pass: Pass): Promise<boolean> {
  if (gives === "records") {
    const fingerprint = new Fingerprint();
    await pass((record) => fingerprint.add(record));
    return fingerprint.digest() === setup.fingerprint;
  }
  const expected = gives === "redacted" ? await redacted() : readFileSync(setup.files[gives]);
  let length = 0;
  let isEqual = true;
  await pass((output) => {
    const chunk = output as Uint8Array;
    isEqual &&= expected.subarray(length, (length += chunk.length)).equals(chunk);
  });
  return isEqual && length === expected.length;
}

const way: Way = ways[setup.way];
const pass = await way.prepare();
if (!(await givesTheRightOutput(way, pass))) throw new Error(`The output of ${setup.way} is wrong`);
for (const start = performance.now(); performance.now() - start < WARM_UP_MS; ) await pass(do_not_optimize);

for await (const _ of createInterface({ input: process.stdin })) {
  const before = process.cpuUsage();
  await pass(do_not_optimize);
  const { user, system } = process.cpuUsage(before);
  console.log((user + system) / 1e6);
}
