import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { escapingControls, namesTerminal } from "../../src/cli/output/terminal.ts";
import { chunksOf, concat, hex, utf8 } from "../support/bytes.ts";
import { runCommand, scratchFolder } from "../support/command.ts";

const idl = `
struct Tag { 1: required string key, 2: optional string text }
struct Span { 1: required i32 id, 2: optional string user, 3: list<Tag> tags }
struct Tree { 1: optional string user, 2: list<Tree> children }
service Store { void put(1: Span span) }`;

/** Field 9 is not in the IDL. */
const span = hex('15 02 18 03 "ann" 19 1c 18 01 "k" 18 06 "secret" 00 65 0e 00');

async function convert(args, input = span) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "a.thrift"), idl);
  return { cwd, ...(await runCommand(["convert", "--protocol", "compact", ...args.split(" ")], { cwd, input })) };
}

const spans = "--idl a.thrift --type Span";

test.for([
  [`${spans} --omit tags.text`, '15 02 18 03 "ann" 19 1c 18 01 "k" 00 65 0e 00'],
  [`${spans} --omit user --omit Tag.text,9`, '15 02 29 1c 18 01 "k" 00 00'],
  [`${spans} --fields id,tags.key`, '15 02 29 1c 18 01 "k" 00 00'],
  [`${spans} --fields id,tags --omit tags.text`, '15 02 29 1c 18 01 "k" 00 00'],
  [`${spans} --fields user --required ignore --to binary`, '0b 0002 00000003 "ann" 00'],
  ["--omit 2,3", "15 02 85 0e 00"],
])("%s", async ([args, expected]) => {
  expect(await convert(args)).toMatchObject({ code: 0, stderr: "", bytes: hex(expected) });
});

test.for([
  [`${spans} --omit tags.txet`, /Did you mean text/],
  [`${spans} --omit user,`, /names no field/],
  [`${spans} --omit tags.key`, /Cannot remove Tag.key without --required ignore/],
  [`${spans} --fields user`, /Cannot remove Span.id/],
  ["--omit user", /need --idl and --type/],
  ["--idl a.thrift --service Store --omit span", /not for messages/],
])("%s is a usage error", async ([args, message]) => {
  expect(await convert(args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test("data that hides the field leaves no output", async () => {
  const input = concat([span, hex('15 02 28 06 "secret" 00')]);
  const { code, stderr, cwd } = await convert(`${spans} --omit tags.text -o out.bin`, input);
  expect([code, existsSync(join(cwd, "out.bin"))]).toEqual([1, false]);
  expect(stderr).toMatch(/Span\.tags.*record 1.*the data has string where the IDL has list<Tag>/);
});

test("warns of a field that stays in another place, and of a path that removed nothing", async () => {
  const tree = hex('18 01 "a" 19 1c 18 01 "b" 00 00');
  const partly = await convert("--idl a.thrift --type Tree --omit user", tree);
  expect(partly.stderr).toContain("leaves the same field at children.user; --omit Tree.user removes it everywhere");
  const wholly = await convert("--idl a.thrift --type Tree --omit Tree.user", tree);
  expect(wholly).toMatchObject({ code: 0, stderr: "", bytes: hex("29 1c 00 00") });
  const absent = await convert(`${spans} --omit user,tags.7`);
  expect(absent).toMatchObject({ code: 0, stderr: expect.stringContaining("--omit tags.7 removed nothing") });
});

test("with --skip-damaged, no part of a long record that is cut reaches the output", async () => {
  const cut = concat([span, hex("28 80 80 40"), new Uint8Array(300_000)]);
  expect(await convert("--skip-damaged", cut)).toMatchObject({ code: 1, bytes: span });
  const limited = await convert("--skip-damaged --max-record-bytes 100000", cut);
  expect(limited).toMatchObject({ code: 1, bytes: span, stderr: expect.stringContaining("--max-record-bytes") });
});

test("with no change of format, a record keeps its bytes", async () => {
  const longWinded = hex("05 02 82 00 00");
  expect((await convert(`${spans} --to compact`, longWinded)).bytes).toEqual(longWinded);
  const spaced = utf8('{ "1": {"i32": 1} }');
  expect((await convert("--protocol json", spaced)).bytes).toEqual(spaced);
});

test("JSON for a terminal has its controls escaped, wherever the chunks split", async () => {
  const chunks = [];
  const drain = escapingControls({ write: async (chunk) => chunks.push(chunk), close: async () => {} });
  for (const chunk of chunksOf(utf8('"é\u009b\u202e\x7f\x1b"\n1'), 1)) await drain.write(chunk);
  await drain.close();
  expect(concat(chunks)).toEqual(utf8('"é\\u009b\\u202e\\u007f\\u001b"\n1'));
  expect(["/dev/tty", "/dev/pts/3", "/dev/null", "tty"].map(namesTerminal)).toEqual([true, true, false, false]);
});

test("fields that SimpleJSON cannot carry over are reported, in both directions", async () => {
  const summary = (line) => `thriftstream: Fields that do not fit the IDL were skipped\n  ${line}\n`;
  expect(await convert(`${spans} --to simple-json`)).toMatchObject({
    code: 0,
    stderr: summary("Span (field 9): found i32, which the IDL does not have, once"),
  });
  expect(await convert(`${spans} --protocol simple-json --to binary`, '{"id":1,"more":"x"}')).toMatchObject({
    code: 0,
    stderr: summary('Span (field "more"): found string, which the IDL does not have, once'),
  });
  expect(await convert(`${spans} --to binary`)).toMatchObject({ code: 0, stderr: "" });
});
