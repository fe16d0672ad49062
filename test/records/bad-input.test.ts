import { describe, expect, test } from "vitest";
import { binary, compact, encode, ProtocolError, readRecords, t } from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collectUntilError, trackedSource } from "../support/streams.ts";

const Empty = t.struct("Empty", {});
const Padded = t.struct("Padded", { list: t.field(1, t.list(t.i8), { default: Array(1000).fill(0) }) });
const User = t.struct("User", {
  name: t.optional(2, t.string),
  tags: t.optional(3, t.list(t.string)),
  friend: t.optional(
    4,
    t.lazy(() => User),
  ),
  flag: t.optional(5, t.bool),
  small: t.optional(6, t.i16),
  big: t.optional(7, t.i64),
  empties: t.optional(8, t.list(Empty)),
  padded: t.optional(9, t.list(Padded)),
});

describe.for([
  { compile: true, size: 1 },
  { compile: true, size: 65_536 },
  { compile: false, size: 65_536 },
])("compile: $compile, chunks of $size", ({ compile, size }) => {
  // Each input follows one good record, and the source stays open: the error must not wait for more.
  test.for([
    ["a 2 GB string", binary, "0b 0002 7fffffff", "size-limit", 4, "User.name", /maxRecordBytes/],
    ["a 2 GB string", compact, "28 ff ff ff ff 07", "size-limit", 2, "User.name", /maxRecordBytes/],
    ["a 2 GB unknown field", binary, "0b 0063 7fffffff", "size-limit", 4, "User.(field 99)", /maxRecordBytes/],
    ["a list of two billion", binary, "0f 0003 0b 7fffffff", "size-limit", 4, "User.tags", /maxRecordBytes/],
    ["three million empty structs", compact, "89 fc c0 8d b7 01", "size-limit", 7, "User.empties", /maxItems/],
    ["a negative length while skipping", binary, "0b 00 01 ff ff ff f9 00", "negative-size", 4, "User.(field 1)", /-7/],
    ["a negative count", compact, "39 f8 ff ff ff ff 0f", "negative-size", 3, "User.tags", /-1/],
    ["deep nesting", compact, "4c".repeat(70), "depth-limit", 65, `User${".friend".repeat(64)}`, /maxDepth/],
    ["deep nesting while skipping", compact, "1c".repeat(70), "depth-limit", 65, "User.(field 1)", /maxDepth/],
    ["bad UTF-8", compact, '39 28 01 "a" 02 c3 28 00', "invalid-data", 6, "User.tags[1]", /UTF-8/],
    ["an unknown type id", binary, "0c 0004 09 0001", "invalid-data", 4, "User.friend", /type id 9/],
    ["an unknown type id", compact, "1e", "invalid-data", 1, "User", /type id 14/],
    ["an unknown element type", binary, "0f 0003 63 00000001", "invalid-data", 4, "User.tags", /type id 99/],
    ["a bool of 2", binary, "02 0005 02", "invalid-data", 4, "User.flag", /bool is 2/],
    ["an i16 out of range", compact, "64 80 80 04", "invalid-data", 2, "User.small", /32768/],
    ["a varint of 33 bits", compact, "28 80 80 80 80 10", "invalid-data", 2, "User.name", /32 bits/],
    ["a varint of 65 bits", compact, `76 ${"ff".repeat(9)} 02`, "invalid-data", 2, "User.big", /64 bits/],
    ["a field id past 32767", compact, "01 fe ff 03 11", "invalid-data", 5, "User", /32768/],
  ])("%s (%#)", async ([, protocol, bytes, code, offset, path, message]) => {
    const source = trackedSource(chunksOf(hex(`00 ${bytes}`), size), { open: true });
    const { items, error } = await collectUntilError(readRecords(User, source.stream, { protocol, compile }));
    expect(items).toEqual([{}]);
    expect(error).toBeInstanceOf(ProtocolError);
    expect(error).toMatchObject({
      code,
      offset,
      path,
      record: 1,
      recordOffset: 1,
      message: expect.stringMatching(message),
    });
    expect([source.cancelled, source.stream.locked]).toEqual([true, false]);
  });

  test.for([
    ["a cut length", "00 00", "truncated", 7],
    ["a negative length", "ff ff ff ff", "negative-size", 5],
    ["a frame over the limit", "00 fa 00 01", "size-limit", 5],
    ["an empty frame", "00000000 00000001 00", "truncated", 9],
    ["a record longer than its frame", '00000002 28 01 "a" 00', "truncated", 11],
    ["bytes left in the frame", "00000002 00 00", "trailing-data", 10],
    ["a frame cut after its record", "00000002 00", "truncated", 10],
  ])("framed: %s", async ([, bytes, code, offset]) => {
    const chunks = chunksOf(hex(`00000001 00 ${bytes}`), size);
    const { items, error } = await collectUntilError(
      readRecords(User, chunks, { protocol: compact, framing: "framed", compile }),
    );
    expect(items).toEqual([{}]);
    expect(error).toMatchObject({ code, offset, record: 1, recordOffset: 5 });
  });

  test("defaults count as items, so a few bytes cannot grow into gigabytes", async () => {
    const bytes = concat([hex("99 fc a0 9c 01"), new Uint8Array(20_001)]);
    const options = { protocol: compact, compile, maxItems: 500_000 };
    const { error } = await collectUntilError(readRecords(User, chunksOf(bytes, size), options));
    expect(error).toMatchObject({ code: "size-limit", path: "User.padded[337]" });
  });

  test("maxRecordBytes is exact, and applies to each record instead of the stream", async () => {
    const record = encode(User, { name: "abcdefg" }, { protocol: compact });
    const read = (maxRecordBytes) =>
      collectUntilError(
        readRecords(User, chunksOf(concat([record, record]), size), { protocol: compact, compile, maxRecordBytes }),
      );
    expect((await read(10)).items).toHaveLength(2);
    expect((await read(9)).error).toMatchObject({ code: "size-limit", record: 0 });
  });
});

test("the message says what and where", async () => {
  const { error } = await collectUntilError(
    readRecords(User, hex("00 0f 0003 0b 00000001 ffffffff"), { protocol: binary }),
  );
  expect(error.message).toBe(
    "Cannot decode User.tags[0] at byte 9 (record 1, which starts at byte 1): length is -1, expected 0 or more",
  );
});
