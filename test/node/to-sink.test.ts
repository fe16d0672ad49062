import { PassThrough, Writable } from "node:stream";
import { expect, test } from "vitest";
import { toSink } from "../../src/node/file/to-sink.ts";
import { concat, utf8 } from "../support/bytes.ts";
import { collect, sleep, trackedSource } from "../support/streams.ts";

test("passes chunks on, and ends the writable", async () => {
  const through = new PassThrough();
  await trackedSource([utf8("a"), utf8("b")]).stream.pipeTo(toSink(through));
  expect(concat(await collect(through))).toEqual(utf8("ab"));
});

test("a stalled writable stops the source, and an abort still destroys it", async () => {
  const stalled = new Writable({ write() {} });
  const source = trackedSource(Array(100).fill(new Uint8Array(65_536)));
  const piped = source.stream.pipeTo(toSink(stalled)).catch((error) => error);
  await sleep(20);
  expect(source.pulls).toBeLessThanOrEqual(2);
  stalled.destroy();
  expect(await piped).toMatchObject({ code: "ERR_STREAM_PREMATURE_CLOSE" });

  const other = new Writable({ write() {} });
  const writer = toSink(other).getWriter();
  const written = writer.write(utf8("a")).catch(() => "rejected");
  await sleep();
  await writer.abort();
  expect([await written, other.destroyed]).toEqual(["rejected", true]);
});

test("an error while writing, closing or idle reaches the caller", async () => {
  const failure = new Error("broken");
  const failsToWrite = new Writable({ write: (_chunk, _encoding, done) => done(failure) });
  await expect(toSink(failsToWrite).getWriter().write(utf8("a"))).rejects.toBe(failure);
  await expect(toSink(new Writable({ final: (done) => done(failure) })).close()).rejects.toBe(failure);
  const idle = new PassThrough();
  const writer = toSink(idle).getWriter();
  idle.destroy(failure);
  await expect(writer.closed).rejects.toBe(failure);
});

test("leaves standard error open, with no listener left on it", async () => {
  const listeners = process.stderr.listenerCount("error");
  await toSink(process.stderr).close();
  await toSink(process.stderr).abort();
  expect([process.stderr.writable, process.stderr.listenerCount("error")]).toEqual([true, listeners]);
});

test("refuses what is not a Node writable", () => {
  expect(() => toSink(new WritableStream())).toThrow(/a WritableStream: expected a Node writable/);
});
