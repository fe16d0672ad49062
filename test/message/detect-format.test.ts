import { expect, test } from "vitest";
import { openSource } from "../../src/io/source.ts";
import { StreamInput } from "../../src/io/stream-input.ts";
import { detectFormat } from "../../src/message/detect-format.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { trackedSource } from "../support/streams.ts";

/** Each case holds just the bytes that are needed, so on this open source asking for another would hang. */
const byTheByte = (text) => new StreamInput(openSource(trackedSource(chunksOf(hex(text), 1), { open: true }).stream));

test.for([
  ["80 01", "none", "binary"],
  ["82 21", "none", "compact"],
  ["82 22", "none", "compact"],
  ['"["', "none", "json"],
  ['00 00 00 03 "a"', "none", "binary"],
  ["00 00 00 11 80 01", "framed", "binary"],
  ["00 00 00 0e 00", "framed", "binary"],
  ["00 00 00 09 82 21", "framed", "compact"],
  ['00 00 00 11 "["', "framed", "json"],
  ["00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 00", "header", "binary"],
  ["00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 02", "header", "compact"],
  ['"BIGF" 00 00 00 00 00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 01', "header", "json"],
])("%s is %s and %s", async ([bytes, framing, protocol]) => {
  const input = byTheByte(bytes);
  expect(await detectFormat(input, 1000)).toEqual({ framing, protocol });
  expect(await input.peek(hex(bytes).length)).toEqual(hex(bytes));
  expect(input.offset).toBe(0);
});

test.for([
  ['"GET "', "invalid-data", "an HTTP request"],
  ['"POST"', "invalid-data", "an HTTP request"],
  ['"HTTP"', "invalid-data", "an HTTP response"],
  ["16 03", "invalid-data", "a TLS handshake"],
  ["1f 8b 08", "invalid-data", "gzip"],
  ["78 9c", "invalid-data", "zlib"],
  ["00 00 03 e9", "size-limit", "maxFrameBytes (1000)"],
  ["80 02", "bad-version", "not a Thrift message"],
  ["82 23", "bad-version", "not a Thrift message"],
  ['"{"', "bad-version", "not a Thrift message"],
  ["00 00 00 01 80", "bad-version", "00 00 00 01 80"],
  ["00 00 00 09 0b", "bad-version", "not a Thrift message"],
  ["00 00 00 20 10 00", "not-implemented", "TTHeader"],
  ["00 00 00 02 0f ff", "invalid-data", "too short"],
  ["00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 06", "not-implemented", "protocol id is 6"],
])("%s is refused as %s: %s", async ([bytes, code, reason]) => {
  const error = await detectFormat(byTheByte(bytes), 1000).catch((caught) => caught);
  expect(error).toMatchObject({ name: "ProtocolError", code, reason: expect.stringContaining(reason) });
  const atOnce = new StreamInput(openSource(concat([hex(bytes), new Uint8Array(20)])));
  await expect(detectFormat(atOnce, 1000)).rejects.toThrow(error.message);
});

test("moves past empty frames, and tells an end from a cut", async () => {
  const input = byTheByte("00 00 00 00 00 00 00 09 82 21");
  expect([await detectFormat(input, 1000), input.offset]).toEqual([{ framing: "framed", protocol: "compact" }, 4]);
  const ending = (bytes) => detectFormat(new StreamInput(openSource(hex(bytes))), 1000);
  expect(await ending("")).toBeUndefined();
  await expect(ending("00 00 00 09 82")).rejects.toMatchObject({ code: "truncated", offset: 5 });
});
