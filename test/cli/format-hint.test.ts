import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { hintAtFormat } from "../../src/cli/input/format-hint.ts";
import { LookAhead } from "../../src/io/look-ahead.ts";
import { openSource } from "../../src/io/source.ts";
import * as t from "../../src/schema/t.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { trackedSource } from "../support/streams.ts";
import { log } from "./logs.ts";

const Log = t.struct("Log", {
  timestamp: t.required(1, t.i64),
  level: t.required(2, t.i32),
  message: t.required(3, t.string),
});
const Loose = t.struct("Loose", { message: t.optional(3, t.string) });

function hint(type, bytes, flags, { record = 0, open = false } = {}) {
  const ahead = new LookAhead(openSource(trackedSource(chunksOf(bytes, 4096), { open }).stream));
  return hintAtFormat({ type }, ahead, { framing: "none", ...flags }, { record });
}

test.for([
  [log.compact, { protocol: "binary" }, "--protocol compact"],
  [log.binary, { protocol: "compact" }, "--protocol binary"],
  [log.binary, {}, "--protocol binary"],
  [log.binary, { protocol: "binary", framing: "framed" }, "--framing none"],
  [log.binary, { protocol: "binary", compression: "gzip" }, "--compression none"],
  [gzipSync(log.binary), { protocol: "binary", compression: "zlib" }, "--compression gzip"],
  [gzipSync(log.framedCompact), { protocol: "compact" }, "--framing framed"],
])("names only the flags to change in case %#", async ([bytes, flags, changes]) => {
  expect(await hint(Log, bytes, flags)).toBe(`Try ${changes}, which reads this input.`);
});

test("sees through a frame's length that was read as empty structs", async () => {
  expect(await hint(Loose, log.framedCompact, { protocol: "compact" }, { record: 3 })).toContain("--framing framed");
});

test("reads on for a long first record", async () => {
  const bytes = concat([hex("38 80 80 40"), new Uint8Array(2 ** 20).fill(97), hex("00")]);
  expect(await hint(Loose, bytes, { protocol: "binary" })).toContain("--protocol compact");
});

test("offers no flags that read only the start", async () => {
  const bytes = concat([log.compact, hex("16")]);
  expect(await hint(Log, bytes, { protocol: "binary" })).toBeUndefined();
});

test("names a format that is not Thrift", async () => {
  expect(await hint(Loose, hex('"Obj" 01 04 16 "avro.schema"'), { protocol: "binary" })).toBe(
    "This input looks like an Avro file.",
  );
});

test("does not wait for an open input to end", async () => {
  expect(await hint(Log, log.compact, { protocol: "binary" }, { open: true })).toContain("--protocol compact");
});

test("has nothing to say of damage", async () => {
  expect(await hint(Log, log.binary.subarray(0, 20), { protocol: "binary" })).toBeUndefined();
  expect(await hint(Loose, hex("00 00 00 09 ff"), { protocol: "binary", framing: "framed" })).toBeUndefined();
});
