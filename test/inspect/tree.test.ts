import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { concat, hex } from "../support/bytes.ts";
import { eventsOf, frame, repeat, sketchOf, treeOf } from "./support.ts";

const struct = hex("11 19 25 02 04 1b 01 58 0e 01 78 18 01 ff 00");
const given = { compression: "none", framing: "none", protocol: "compact", dialect: "apache", record: "struct" };

test("shows offsets, ids, types and values", async () => {
  expect(await treeOf(struct)).toEqual([
    "     0  record 0: struct",
    "     0    1: bool true",
    "     1    2: list<i32> (2 items)",
    "     3      [0] i32 1",
    "     4      [1] i32 2",
    "     5    3: map<i32, string> (1 entry)",
    '     8      [7] string "x"',
    "    11    4: binary 0xff (1 byte)",
    "",
    "1 record in 15 bytes, no damage.",
  ]);
});

test("escapes controls, and shortens text between characters", async () => {
  const lines = await treeOf(hex('18 08 1b "[31m" e2 80 ae 18 0a "aéééé." 00'), { given, extent: { bytes: 8 } });
  expect(lines.slice(1, 3)).toEqual([
    String.raw`     0    1: string "\u001b[31m\u202e"`,
    '    10    2: string "aééé"… (10 bytes)',
  ]);
});

test("numbers that JSON would spoil are text", async () => {
  const bytes = hex("16 ff ff ff ff ff ff ff ff ff 01 17 00 00 00 00 00 00 f8 7f 17 00 00 00 00 00 00 00 80 00");
  const values = (await eventsOf(bytes, { given })).flatMap(({ value }) => value ?? []);
  expect(values).toEqual(["-9223372036854775808", "NaN", "-0"]);
});

test("counts what it does not show", async () => {
  const events = await eventsOf(repeat(struct, 30_000), { extent: { records: 1, items: 1 } });
  expect(events.filter(({ event }) => event === "omitted")).toEqual([
    { event: "omitted", depth: 2, count: 1, unit: "item" },
    { event: "omitted", depth: 0, count: 29_999, unit: "record" },
  ]);
  expect(events.at(-1)).toEqual({ event: "end", records: 30_000, bytes: 450_000, damaged: false });
});

test("finds damage in what it does not show, and gives the way to it", async () => {
  const bytes = concat([hex("19 fc b0 ea 01"), repeat(struct, 30_000), hex("00")]);
  bytes[5 + 15 * 25_000 + 7] = 0x5e;
  expect(await treeOf(bytes, { extent: { items: 0 } })).toEqual([
    "     0  record 0: struct",
    "     0    1: list<struct> (30,000 items)",
    "            … 25,000 items not shown",
    "375005      [25000] struct",
    "              … 2 fields not shown",
    "375010        3: map <- damaged",
    "",
    "Damage at byte 375011, in record 0, at 1[25000].3: the type id 14 is not one of Compact's",
    "",
    "374976  19 25 02 04 1b 01 58 0e 01 78 18 01 ff 00 11 19  .%....X..x......",
    "374992  25 02 04 1b 01 58 0e 01 78 18 01 ff 00 11 19 25  %....X..x......%",
    "375008  02 04 1b 01 5e 0e 01 78 18 01 ff 00 11 19 25 02  ....^..x......%.",
    "                 ^^",
    "375024  04 1b 01 58 0e 01 78 18 01 ff 00 11 19 25 02 04  ...X..x......%..",
    "375040  1b 01 58 0e 01 78 18 01 ff 00 11 19 25 02 04 1b  ..X..x......%...",
    "",
    "0 whole records before the damage.",
    "To see more: --all, --show-records, --show-items, --show-bytes.",
  ]);
});

test("a cut string shows as far as it goes", async () => {
  const lines = await treeOf(hex('15 02 18 20 "hello"'));
  expect(lines[2]).toBe('     2    2: string "hello"… (32 bytes) <- damaged');
});

test("a frame that is longer than its record is damage", async () => {
  const events = await eventsOf(concat([frame(struct), frame(concat([struct, hex("00")]))]));
  expect(events.slice(-2)).toMatchObject([
    { code: "trailing-data", offset: 38, record: 1 },
    { records: 1, bytes: 19 },
  ]);
});

test("a wrong checksum is damage, after all the records", async () => {
  const bytes = gzipSync(repeat(struct, 3));
  bytes[bytes.length - 6] ^= 1;
  expect((await eventsOf(bytes)).slice(-2)).toMatchObject([{ event: "damage", excerpt: undefined }, { records: 3 }]);
});

test("deep nesting meets the limit, and never the end of the stack", async () => {
  const bytes = concat([repeat(hex("1c"), 50_000), repeat(hex("00"), 50_001)]);
  expect((await eventsOf(bytes, { given })).at(-2)).toMatchObject({ code: "depth-limit", offset: 64 });
  expect((await eventsOf(bytes, { given, maxDepth: 60_000 })).at(-1)).toMatchObject({ records: 1, damaged: false });
  expect(await sketchOf(bytes, { given, maxDepth: 60_000 })).toContain("--max-depth 50001");
});

test("how much is shown never changes the verdict", async () => {
  const edits = fc.array(fc.tuple(fc.nat(59), fc.nat(255)), { maxLength: 3 });
  const property = fc.asyncProperty(edits, fc.nat(60), async (changes, cut) => {
    const bytes = repeat(struct, 4);
    for (const [index, byte] of changes) bytes[index] = byte;
    const verdict = async (extent) =>
      (await eventsOf(bytes.subarray(0, 60 - cut), { given, extent }))
        .filter(({ event }) => event === "damage" || event === "end")
        .map(({ offset, reason, records }) => ({ offset, reason, records }));
    expect(await verdict({ records: 0 })).toEqual(await verdict({ records: 100, items: 100 }));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
