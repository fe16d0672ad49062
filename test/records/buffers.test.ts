import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binary, compact, encode, readRecords, t, writeRecords } from "../../src/index.ts";
import { runs } from "../support/arbitraries.ts";
import { chunksOf, concat } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink } from "../support/streams.ts";

const Row = t.struct("Row", { n: t.required(1, t.i32), text: t.required(2, t.string), data: t.required(3, t.binary) });
const rowsOf = (lengths) =>
  lengths.map((length, n) => ({ n, text: "é".repeat(length % 50), data: new Uint8Array(length).fill(n) }));
const bytesOf = (rows, protocol) => concat(rows.map((row) => encode(Row, row, { protocol })));
const isSame = (first, second) => Buffer.compare(first, second) === 0;

/** Gives every chunk at an odd place in one buffer, and spoils it as soon as the next is asked for. */
function* throughOneBuffer(bytes, size, allocate) {
  const buffer = allocate(size + 3);
  for (const chunk of chunksOf(bytes, size)) {
    buffer.set(chunk, 3);
    yield buffer.subarray(3, 3 + chunk.length);
    buffer.fill(0xff);
  }
}

describe.for([binary, compact])("$name", (protocol) => {
  const lengths = fc.array(fc.oneof({ weight: 30, arbitrary: fc.nat(400) }, fc.nat(90_000)), {
    minLength: 50,
    maxLength: 200,
  });
  const chunkSize = fc.constantFrom(1500, 4096, 65_536, 200_000);

  test.for([
    ["a plain", (length) => new Uint8Array(length)],
    ["Node's", (length) => Buffer.alloc(length)],
    ["a shared", (length) => new Uint8Array(new SharedArrayBuffer(length))],
    ["another realm's", (length) => runInNewContext(`new Uint8Array(${length})`)],
  ])("records and their entries outlive %s buffer that the source reuses", async ([, allocate]) => {
    const property = fc.asyncProperty(lengths, chunkSize, fc.boolean(), async (lengths, size, compile) => {
      const bytes = bytesOf(rowsOf(lengths), protocol);
      const source = throughOneBuffer(bytes, size, allocate);
      const entries = await collect(readRecords(Row, source, { protocol, compile }).entries());
      const values = entries.map((entry) => entry.value);
      expect(isSame(bytesOf(values, protocol), bytes)).toBe(true);
      expect(isSame(concat(entries.map((entry) => entry.bytes)), bytes)).toBe(true);
      expect(entries.at(-1).offset).toBe(bytes.length - entries.at(-1).bytes.length);
    });
    await fc.assert(property, runs(8));
  });

  test("no part of a chunk of 64 KiB is still borrowed while the consumer has its records", async () => {
    for (const length of [100, 16_384, 20_000, 40_000]) {
      const bytes = bytesOf(rowsOf([500, ...Array(Math.ceil(400_000 / length)).fill(length)]), protocol);
      let lent = new Uint8Array(0);
      function* lending() {
        for (const chunk of chunksOf(bytes, 65_536)) yield (lent = chunk.slice());
      }
      const rows = [];
      for await (const batch of readRecords(Row, lending(), { protocol }).batches()) {
        rows.push(...batch);
        lent.fill(0xff);
      }
      expect(isSame(bytesOf(rows, protocol), bytes)).toBe(true);
    }
  });

  test("chunks that cannot be read in place still give a batch each", async () => {
    const bytes = bytesOf(rowsOf(Array(10_000).fill(50)), protocol);
    const source = throughOneBuffer(bytes, 65_536, (length) => new Uint8Array(new SharedArrayBuffer(length)));
    expect(await collect(readRecords(Row, source, { protocol }).batches())).toHaveLength(
      Math.ceil(bytes.length / 65_536),
    );
  });

  test.for([true, false])(
    "a getter cannot send off or write into the value that it is part of (compile: %s)",
    async (compile) => {
      const sink = trackedSink();
      const writer = protocol.writer(sink.stream, { compile });
      const before = new Uint8Array(140_000).fill(1);
      const [row] = rowsOf([3]);
      for (const send of [() => writer.flush(), () => writer.ready]) {
        writer.writeBytes(before);
        await writer.write(Row, {
          ...row,
          get text() {
            send();
            expect(() => writer.writeInt8(1)).toThrow(/still busy/);
            return row.text;
          },
        });
      }
      await writer.close();
      const expected = concat([before, bytesOf([row], protocol)]);
      expect(isSame(sink.bytes(), concat([expected, expected]))).toBe(true);
    },
  );

  test("an abort in the middle of an array stops it there", async () => {
    let controller = new AbortController();
    const writer = protocol.writer(trackedSink().stream, { signal: controller.signal });
    let taken = 0;
    const rows = rowsOf(Array(10).fill(1)).map((row) => ({
      ...row,
      get n() {
        if (++taken === 3) controller.abort(new Error("enough"));
        return 1;
      },
    }));
    await expect(writer.writeElements(t.list(Row), 10, rows)).rejects.toThrow("enough");
    expect(taken).toBe(3);

    taken = 0;
    controller = new AbortController();
    const writing = writeRecords(Row, rows, trackedSink().stream, { protocol, signal: controller.signal });
    await expect(writing).rejects.toThrow("enough");
    expect(taken).toBe(3);
  });

  test("a record that is refused deep in an array is named, and all before it are written", async () => {
    const rows = rowsOf(Array(5000).fill(40));
    const sink = trackedSink();
    const writing = writeRecords(Row, rows.with(4321, { ...rows[0], text: 1 }), sink.stream, { protocol });
    await expect(writing).rejects.toMatchObject({ record: 4321, path: "Row.text" });
    expect(isSame(sink.bytes(), bytesOf(rows.slice(0, 4321), protocol))).toBe(true);
  });

  test("damage deep inside a chunk is reported as it is in a chunk of its own", async () => {
    const read = async (chunks) => {
      const { items, error } = await collectUntilError(readRecords(Row, chunks, { protocol, compression: "none" }));
      return [items.length, error?.message];
    };
    const rows = rowsOf(Array(300).fill(20));
    const property = fc.asyncProperty(fc.nat(), fc.nat(255), chunkSize, async (index, byte, size) => {
      const bytes = bytesOf(rows, protocol);
      bytes[index % bytes.length] = byte;
      expect(await read(chunksOf(bytes, size))).toEqual(await read(chunksOf(bytes, 64)));
    });
    await fc.assert(property, runs(40));
  });

  test("a sink may keep or transfer its chunks, and their buffers hold nothing else", async () => {
    for (const length of [10, 5000, 30_000, 300_000]) {
      const rows = rowsOf(Array(Math.ceil(1e6 / (length + 50))).fill(length));
      const kept = trackedSink();
      await writeRecords(Row, rows, kept.stream, { protocol });
      expect(isSame(kept.bytes(), bytesOf(rows, protocol))).toBe(true);
      for (const chunk of kept.chunks) {
        expect(chunk.byteOffset).toBe(0);
        expect(new Uint8Array(chunk.buffer, chunk.length).some((byte) => byte !== 0)).toBe(false);
      }

      const moved = [];
      const moving = trackedSink((chunk) => void moved.push(structuredClone(chunk, { transfer: [chunk.buffer] })));
      await writeRecords(Row, rows, moving.stream, { protocol });
      expect(isSame(concat(moved), kept.bytes())).toBe(true);
    }
  });
});
