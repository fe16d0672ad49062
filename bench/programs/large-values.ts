/**
 * `node large-values.mjs JOB ARGUMENT…`: the library's part in the `large` suite. Each job prints one line of JSON.
 * @module
 */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { loadLibrary } from "../support/library.ts";
import { spans } from "../workloads/events.ts";
import { Random } from "../workloads/random.ts";

const library = await loadLibrary();
const { binary, compact, createFile, encode, loadIdl, openFile, readRecords, t, WireType } = library;
const CHUNK_BYTES = 65_536;

function* take<T>(count: number, items: readonly T[]): Generator<T> {
  for (let index = 0; index < count; index++) yield items[index % items.length] as T;
}

async function writeArchive(idl: string, file: string, size: string): Promise<number> {
  const Span = (await loadIdl(idl)).type("Span");
  const sample = [...spans(1000)];
  const count = Math.ceil((Number(size) / encode(t.list(Span), sample, { protocol: binary }).length) * sample.length);
  const writer = binary.writer(createFile(file));
  const field = async (id: number, type: number, write: () => unknown): Promise<void> => {
    writer.writeFieldBegin({ id, type: type as typeof WireType.List });
    await write();
    writer.writeFieldEnd();
  };
  writer.writeStructBegin();
  await field(1, WireType.String, () => writer.writeString("archive"));
  await field(2, WireType.List, () => writer.writeElements(t.list(Span), count, take(count, sample)));
  await field(3, WireType.Int64, () => writer.writeInt64(0n));
  writer.writeStructEnd();
  await writer.close();
  return count;
}

/** A struct of one `binary`. Gives the digest of its bytes. */
async function writeBlob(file: string, size: string): Promise<string> {
  const random = new Random(5);
  const count = Math.ceil(Number(size) / CHUNK_BYTES);
  const hash = createHash("sha1");
  function* pieces(): Generator<Uint8Array> {
    for (const piece of take(
      count,
      random.list(7, 7, () => random.bytes(CHUNK_BYTES)),
    )) {
      hash.update(piece);
      yield piece;
    }
  }
  const writer = binary.writer(createFile(file));
  writer.writeStructBegin();
  writer.writeFieldBegin({ id: 1, type: WireType.Binary });
  await writer.writeBinaryStream(count * CHUNK_BYTES, pieces());
  writer.writeFieldEnd();
  writer.writeStructEnd();
  await writer.close();
  return hash.digest("hex");
}

async function readBlob(file: string): Promise<string> {
  const hash = createHash("sha1");
  const reader = compact.reader(openFile(file));
  await reader.readStructBegin();
  await reader.readFieldBegin();
  await (await reader.readBinaryStream()).stream.pipeTo(
    new WritableStream({ write: (piece) => void hash.update(piece) }),
  );
  await reader.close();
  return hash.digest("hex");
}

/** The best seconds of processor time in which the same spans are read whole, selected from an `Archive`, and picked. */
async function timeReading(idlPath: string, file: string, name: string): Promise<number[]> {
  const idl = await loadIdl(idlPath);
  const [Span, Archive] = [idl.type("Span"), idl.type("Archive")];
  const protocol = name === "binary" ? binary : compact;
  const plain = readFileSync(file);
  let count = 0;
  for await (const batch of readRecords(Span, plain, { protocol }).batches()) count += batch.length;
  const chunks: Uint8Array[] = [];
  const writer = protocol.writer(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  writer.writeStructBegin();
  writer.writeFieldBegin({ id: 2, type: WireType.List });
  await writer.writeElements(t.list(Span), count, readRecords(Span, plain, { protocol }));
  writer.writeStructEnd();
  await writer.close();
  const archive = Buffer.concat(chunks);
  const Picked = t.pick(Span, ["traceId", "duration"]);
  const ways = [
    () => readRecords(Span, plain, { protocol }),
    () => readRecords(Archive, archive, { protocol, select: "spans" }),
    () => readRecords(Picked, plain, { protocol }),
  ];
  const best = ways.map(() => Infinity);
  for (let pass = 0; pass < 15; pass++) {
    for (const [index, read] of ways.entries()) {
      const before = process.cpuUsage();
      let found = 0;
      for await (const batch of read().batches()) found += batch.length;
      const { user, system } = process.cpuUsage(before);
      if (found !== count) throw new Error(`Read ${found} spans, expected ${count}`);
      best[index] = Math.min(best[index] as number, (user + system) / 1e6);
    }
  }
  return best;
}

const jobs: Record<string, (...args: string[]) => Promise<unknown>> = {
  writeArchive,
  writeBlob,
  readBlob,
  timeReading,
};
const [job = "", ...args] = process.argv.slice(2);
console.log(JSON.stringify(await jobs[job]?.(...args)));
