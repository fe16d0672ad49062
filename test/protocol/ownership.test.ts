import { once } from "node:events";
import { createReadStream, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  compact,
  encode,
  readRecords,
  ThriftDecoderStream,
  ThriftEncoderStream,
  t,
  writeRecords,
} from "../../src/index.ts";
import { createFile, toSink } from "../../src/node/index.ts";
import { concat, hex } from "../support/bytes.ts";
import { scratchFolder } from "../support/command.ts";
import { collect, sleep, trackedSink, trackedSource } from "../support/streams.ts";

const Row = t.struct("Row", { text: t.required(1, t.string) });
const options = { protocol: compact };
const bytesOf = (text) => encode(Row, { text }, options);
const never = () => new Promise(() => {});

async function serving(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}/`;
}

describe("a stalled sink", () => {
  test.for([
    ["writeRecords", (rows, sink) => writeRecords(Row, rows, sink, options)],
    [
      "ThriftEncoderStream",
      (rows, sink) => ReadableStream.from(rows).pipeThrough(new ThriftEncoderStream(Row, options)).pipeTo(sink),
    ],
    [
      "Writer.write",
      async (rows, sink) => {
        const writer = compact.writer(sink);
        for await (const row of rows) await writer.write(Row, row);
      },
    ],
  ])("stops a producer that idles between records, through %s", async ([, write]) => {
    let made = 0;
    async function* trickle() {
      for (; made < 40; made++, await sleep(2)) yield { text: "x".repeat(20_000) };
    }
    write(trickle(), trackedSink(never).stream);
    await sleep(400);
    expect(made).toBeLessThan(10);
  });

  test("does not hold up an abort of a flush or a close", async () => {
    const writer = compact.writer(trackedSink(never).stream);
    writer.writeInt8(1);
    const flushing = writer.flush().catch((error) => error.message);
    await sleep();
    await writer.abort(new Error("enough"));
    expect(await flushing).toBe("enough");

    const sink = new WritableStream({ close: never });
    await expect(writeRecords(Row, [], sink, { ...options, signal: AbortSignal.timeout(20) })).rejects.toThrow(
      /timeout/,
    );
    expect(sink.locked).toBe(false);
  });
});

test.for(["none", "gzip"])("a sink that fails by itself ends an idle producer (%s)", async (compression) => {
  const source = trackedSource([], { open: true });
  const sink = new WritableStream({
    start: (controller) => void sleep(5).then(() => controller.error(new Error("gone"))),
  });
  await expect(writeRecords(Row, source.stream, sink, { ...options, compression })).rejects.toThrow("gone");
  expect([source.cancelled, sink.locked]).toEqual([true, false]);
});

test.for([false, true])("an abort while a file is closing leaves the old one (append: %s)", async (append) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "file"), "old");
  const writer = createFile(join(folder, "file"), { append }).getWriter();
  await writer.write(hex("01"));
  await Promise.all([expect(writer.close()).rejects.toThrow(), writer.abort().catch(() => {})]);
  expect([readdirSync(folder), readFileSync(join(folder, "file"), "utf8")]).toEqual([["file"], "old"]);
});

test("an abort drops the records that a decoder stream has queued", async () => {
  const controller = new AbortController();
  const stream = new ThriftDecoderStream(Row, { ...options, signal: controller.signal });
  const reader = new Blob([concat([bytesOf("a"), bytesOf("b")])]).stream().pipeThrough(stream).getReader();
  await reader.read();
  controller.abort(new Error("enough"));
  await expect(reader.read()).rejects.toThrow("enough");
});

describe("a Node stream", () => {
  test("loses nothing to a read that was given up with preventCancel", async () => {
    const source = new PassThrough();
    const first = collect(
      readRecords(Row, source, { ...options, preventCancel: true, signal: AbortSignal.timeout(5) }),
    );
    await expect(first).rejects.toThrow(/timeout/);
    source.write(bytesOf("a"));
    await sleep();
    source.end(bytesOf("b"));
    expect(await collect(readRecords(Row, source, options))).toEqual([{ text: "a" }, { text: "b" }]);
    expect(source.eventNames()).not.toContain("readable");
  });

  test("that fails or is destroyed never passes for a clean end", async () => {
    const missing = () => createReadStream(join(scratchFolder(), "missing"));
    await expect(collect(readRecords(Row, missing(), options))).rejects.toMatchObject({ code: "ENOENT" });
    await expect(collect(readRecords(Row, new PassThrough().destroy(), options))).rejects.toMatchObject({
      code: "end-of-file",
    });
    const unread = missing();
    await compact.reader(unread).close();
    await vi.waitFor(() => expect(unread.closed).toBe(true));
  });

  test("that is an HTTP request can still be answered after bad data", async () => {
    const url = await serving((request, response) => {
      collect(readRecords(Row, request, options)).catch((error) => response.writeHead(400).end(error.code));
    });
    const response = await fetch(url, { method: "POST", body: new Uint8Array(100_000).fill(0xff) });
    expect([response.status, await response.text()]).toEqual([400, "invalid-data"]);
  });

  test("that is an HTTP response works behind middleware that drops the callback of write", async () => {
    const rows = Array(3000).fill({ text: "x".repeat(1000) });
    const url = await serving((_request, response) => {
      const write = response.write.bind(response);
      response.write = (chunk) => write(chunk);
      writeRecords(Row, rows, toSink(response), options);
    });
    expect(await collect(readRecords(Row, (await fetch(url)).body, options))).toHaveLength(3000);
  });

  test("gains no listeners from a sink for each message", async () => {
    const socket = new PassThrough().resume();
    for (let count = 0; count < 20; count++)
      await writeRecords(Row, [{ text: "a" }], toSink(socket), { ...options, preventClose: true });
    expect(socket.listenerCount("error")).toBe(1);
  });
});
