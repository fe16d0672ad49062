import { describe, expect, test } from "vitest";
import { concat, hex } from "../support/bytes.ts";
import { runCommand, runProcess } from "../support/command.ts";
import { fileOf } from "./support.ts";

const idl = `
enum Level { INFO = 1, WARN = 2, WARNING = 2 }
struct Tag { 1: string key, 2: optional string text, 3: optional i16 count }
struct Row {
  1: required i32 id, 2: optional i64 parent, 3: list<Tag> tags, 4: Level level = Level.INFO, 5: optional Tag main,
  6: map<string, i32> sizes, 7: double score, 8: binary data, 9: optional Row next, 10: string type, 11: set<Level> seen,
  12: map<Level, Level> moves, 13: map<binary, i32> hashes, 14: uuid key,
}`;
const rows = [
  { id: 1, parent: "9007199254740993", tags: [{ key: "error", text: "secret" }], sizes: { a: 1 }, data: "AQI=" },
  { id: 2, parent: 0, level: "WARN", main: { count: 3 }, score: 1.5, type: "x", seen: ["WARN"] },
  { id: 3, level: 7, next: { id: 9, next: { id: 8 } } },
];
const flags = () => ["--idl", fileOf(idl), "--type", "Row", "--protocol", "compact"];
const encoded = async () => (await runCommand(["encode", ...flags()], { input: JSON.stringify(rows) })).bytes;
const run = async (command, ...args) => runCommand([command, ...flags(), ...args], { input: await encoded() });
const idsOf = ({ stdout }) => [...stdout.matchAll(/^\{"id":(\d+)/gm)].map(([, id]) => Number(id));

test.for([
  ["id > 1 && id != 3", [2]],
  ["tags.exists(t, t.key == 'error')", [1]],
  ["tags.exists(t, has(t.text) && !has(t.count))", [1]],
  ["!has(this.parent)", [3]],
  ["parent == 0", [2, 3]],
  ["parent == 9007199254740993", [1]],
  ["parent == 9007199254740992", []],
  ["level == 'INFO'", [1]],
  ["level in ['WARN', '7']", [2, 3]],
  ["'WARN' in seen", [2]],
  ["seen.exists(l, l == 'WARN') && ['x'].exists(level, level == 'x')", [2]],
  ["hashes.exists(k, k == b'a') || key == 'abcdef00-0000-0000-0000-000000000000'", []],
  ["main.count == 0 && main.key == ''", [1, 3]],
  ["has(main.count)", [2]],
  ["has(sizes.a) && sizes['a'] == 1", [1]],
  ["score > 1", [2]],
  ["data == b'\\x01\\x02'", [1]],
  ["next.next.id == 8", [3]],
  ["this.type == 'x'", [2]],
  ["size(tags) == 0 && this['id'] < 3", [2]],
])("--where %s", async ([expression, ids]) => {
  const result = await run("decode", "--where", expression);
  expect([result.stderr, idsOf(result)]).toEqual(["", ids]);
});

test.for([
  ["lvel == 'WARN'", 'did you mean "level"?'],
  ["tags.exists(t, t.kye == 'a')", 'did you mean "key"?'],
  ["has(this.parnet)", 'did you mean "parent"?'],
  ["level == 'WARM'", 'Level has no item "WARM"; did you mean "WARN"?'],
  ["'WARM' in seen", 'Level has no item "WARM"'],
  ["seen.exists(l, l == 'WARM')", 'Level has no item "WARM"'],
  ["seen.filter(l, true)[0] != 'WARM'", 'Level has no item "WARM"'],
  ["this['level'] == 'WARM'", 'Level has no item "WARM"'],
  ["moves.WARN == 'WARM'", 'Level has no item "WARM"'],
  ["'WARM' in moves", 'Level has no item "WARM"'],
  ["level == 'WARNING'", 'reads as "WARN"'],
  ["level == '2'", 'reads as "WARN"'],
  ["level >= 'WARN'", "would be compared by the alphabet"],
  ["key == 'ABCDEF00-0000-0000-0000-000000000000'", "A uuid reads as"],
  ["b'a' in hashes", "cannot be looked up"],
  ["id == 'one'", "no such overload"],
  ["id + 1", "It gives int, expected true or false"],
  ["id >", "--where: "],
  ["has(id)", "has() takes a field"],
  ["[main] == tags", "Whole structs cannot be compared"],
  ["this[this.type] == 1", "must be written out"],
])("--where %s is refused before any input is read", async ([expression, text]) => {
  const result = await runCommand(["decode", ...flags(), "--where", expression], { input: hex("ff") });
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(text) });
});

test("an expression that fails on a record says on which", async () => {
  const result = await run("decode", "--where", "tags[0].key != ''");
  expect([result.code, idsOf(result), result.stderr]).toEqual([
    1,
    [1],
    expect.stringMatching(/record 1.*--where failed/),
  ]);
});

test.for(["data.json().a == 1", "timestamp(id).getHours('No/Where') == 1"])("so does %s", async (expression) => {
  const result = await run("decode", "--where", expression);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/^.*record 0.*--where failed.*\n$/) });
});

test("an expression too deep for the stack is a usage error", async () => {
  const result = await run("decode", "--where", Array(20_000).fill("true").join("||"));
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("nests too deeply") });
});

test("the test may name fields that are not printed, and builds only those that it names", async () => {
  expect((await run("decode", "--fields", "id", "--where", "score > 1")).stdout).toBe('{"id":2}\n');
  const badText = concat([hex("15 02 98 01 ff 00"), hex("15 04 00")]);
  const result = await runCommand(["decode", ...flags(), "--where", "id == 2"], { input: badText });
  expect([result.code, idsOf(result)]).toEqual([0, [2]]);
});

test("--skip counts the records that --where keeps, in decode and in convert", async () => {
  const choice = ["--where", "id != 1", "--skip", "1"];
  expect(idsOf(await run("decode", ...choice))).toEqual([3]);
  expect(idsOf(await run("decode", "--skip", "1", "--limit", "1"))).toEqual([2]);
  const { bytes } = await run("convert", ...choice);
  expect(idsOf(await runCommand(["decode", ...flags()], { input: bytes }))).toEqual([3]);
  expect(bytes).toEqual((await encoded()).subarray(-bytes.length));
  expect(await runCommand(["convert", "--protocol", "compact", "--where", "true"])).toMatchObject({ code: 2 });
});

test("decode --omit leaves fields out, and does not report them", async () => {
  const result = await run("decode", "--omit", "tags.text,parent,sizes,data", "--limit", "1");
  expect(result).toMatchObject({ stderr: "", stdout: '{"id":1,"tags":[{"key":"error"}],"level":"INFO"}\n' });
});

test.for([
  ["--omit Tag.text,Tag.count --fields tags,main", '{"tags":[{"key":"error"}]} {"main":{}} {}'],
  ["--omit Row.id --fields next", '{} {} {"next":{"level":"INFO","next":{"level":"INFO"}}}'],
  ["--omit 1,tags.2 --fields id,tags --limit 1", '{"tags":[{"key":"error"}]}'],
  ["--omit Tag.text --fields id", '{"id":1} {"id":2} {"id":3}'],
  ["--select tags --omit Tag.text", '{"key":"error"}'],
  ["--select tags --omit 1", '{"text":"secret"}'],
])("decode takes the paths that convert does: %s", async ([args, lines]) => {
  const stdout = `${lines.replaceAll(" ", "\n")}\n`;
  expect(await run("decode", ...args.split(" "))).toMatchObject({ code: 0, stderr: "", stdout });
});

test("decode --omit takes an id that the IDL lacks, and refuses to remove what --select goes through", async () => {
  const input = hex("15 02 f5 04 00");
  const result = await runCommand(["decode", ...flags(), "--strict", "--omit", "16,level"], { input });
  expect(result).toMatchObject({ code: 0, stderr: "", stdout: '{"id":1}\n' });
  expect(await run("decode", "--select", "next", "--omit", "Row.next")).toMatchObject({ code: 2 });
});

describe("what decode says at its end", () => {
  const Narrow = () => ["--idl", fileOf("struct Row { 1: i32 id }"), "--type", "Row", "--protocol", "compact"];
  const decode = (bytes, ...args) => runCommand(["decode", ...Narrow(), ...args], { input: bytes });
  const repeated = (text, count) => Buffer.alloc(hex(text).length * count, hex(text));

  test("names each field that was skipped, and the flag that would help", async () => {
    const bytes = concat([repeated("14 02 00", 1200), hex('15 02 88 01 "x" 00')]);
    expect(await decode(bytes, "--count")).toMatchObject({
      code: 0,
      stderr: `thriftstream: Fields that do not fit the IDL were skipped; --strict makes that an error
  Row.id (field 1): found i16, expected i32, 1,200 times; try --integers convert
  Row (field 9): found string, which the IDL does not have, once\n`,
    });
    expect(await decode(hex("14 02 00"), "--integers", "convert")).toMatchObject({ stdout: '{"id":1}\n', stderr: "" });
    expect(await decode(bytes, "--strict")).toMatchObject({ code: 1, stderr: expect.stringContaining("found i16") });
    expect((await decode(bytes, "--format", "arrow")).stderr).toContain("1,200 times");
  });

  test.for(["decode", "convert"])("names a field that --where could not see, in %s", async (command) => {
    const result = await runCommand([command, ...Narrow(), "--where", "id == 1"], { input: hex("14 02 00") });
    expect(result).toMatchObject({
      code: 0,
      stdout: "",
      stderr: expect.stringContaining("found i16, expected i32, once"),
    });
  });

  test("stays a few lines for any number of fields", async () => {
    const bytes = concat([new Uint8Array(3000).fill(0x21), hex("00")]);
    const lines = (await decode(bytes)).stderr.trimEnd().split("\n");
    expect([lines.length, lines.at(-1)]).toEqual([7, "  Other fields, 2,995 times"]);
  });

  test.for([
    ["a long run of zeros at the end", concat([hex("15 02 00"), new Uint8Array(249)]), true],
    ["a very long one", concat([hex("15 02 00"), new Uint8Array(200_000)]), true],
    ["a few empty records", hex("15 02 00 00 00 00"), false],
    ["empty records among others", concat([new Uint8Array(249), hex("15 02 00")]), false],
  ])("of %s", async ([, bytes, warns]) => {
    const input = concat([repeated("15 04 00", 20), bytes]);
    for (const args of bytes.length > 1000 ? [["--count"]] : [[], ["--count"], ["--where", "id == 7"]]) {
      const { code, stderr } = await decode(input, ...args);
      expect([code, stderr.includes("may be padding"), stderr === ""]).toEqual([0, warns, !warns]);
    }
  });

  test("is the same with --jobs, and so is what --where and --skip choose", async () => {
    const file = fileOf(concat([repeated(`15 02 88 64 "${"x".repeat(100)}" 00 15 04 00`, 40_000), new Uint8Array(99)]));
    const args = ["decode", ...Narrow(), "--where", "id < 2", "--skip", "15000", file];
    const [one, two] = await Promise.all([runProcess(args), runProcess([...args, "--jobs", "2"])]);
    expect(one.stderr).toMatch(/may be padding\n.*\n.*25,000 times\n$/);
    expect([two.code, two.stderr, two.stdout === one.stdout]).toEqual([0, one.stderr, true]);
  });
});
