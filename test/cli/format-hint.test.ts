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

test.for([
  ['89 "LZO" 00 0d 0a 1a 0a', "lzop data. Pipe it through lzop -dc first."],
  ["5d 00 00 80 00 ff ff ff ff ff ff ff ff 00 04", "LZMA data. Pipe it through xz -dc first."],
  ['"LZIP" 01 0c 00', "lzip data. Pipe it through lzip -dc first."],
  ['"7z" bc af 27 1c 00 04', "a 7z archive. Extract it first."],
  ['"Rar!" 1a 07 01 00', "a RAR archive. Extract it first."],
])("says how to unpack the format that begins %s", async ([start, advice]) => {
  expect(await hint(Log, hex(start), { protocol: "binary" })).toBe(`This input looks like ${advice}`);
});

test("does not advise the compression that is in use", async () => {
  const cut = gzipSync(log.binary).subarray(0, 11);
  expect(await hint(Log, cut, { protocol: "binary" })).toBeUndefined();
  expect(await hint(Log, cut, { protocol: "binary", compression: "gzip" })).toBeUndefined();
  expect(await hint(Log, cut, { protocol: "binary", compression: "xz" })).toContain("--compression gzip");
  expect(await hint(Log, gzipSync(gzipSync(log.binary)), { protocol: "binary" })).toBe(
    "This input looks like gzip data. It is compressed twice, so take the gzip off first.",
  );
});

test("does not wait for an open input to end", async () => {
  expect(await hint(Log, log.compact, { protocol: "binary" }, { open: true })).toContain("--protocol compact");
});

test("has nothing to say of damage", async () => {
  expect(await hint(Log, log.binary.subarray(0, 20), { protocol: "binary" })).toBeUndefined();
  expect(await hint(Loose, hex("00 00 00 09 ff"), { protocol: "binary", framing: "framed" })).toBeUndefined();
});
