import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fixture, tarNames } from "../files/samples.ts";
import { bytesOf, noteIdl, notesOf } from "../framing/notes.ts";
import { mark, sequenceFileOf } from "../framing/sequence-files.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { runCommand, runProcess } from "../support/command.ts";
import { fileOf, outputOf } from "./support.ts";

const schema = () => ["--idl", fileOf(noteIdl), "--type", "Note"];
const format = () => [...schema(), "--protocol", "compact"];
const ndjsonOf = (notes) => notes.map((note) => `${JSON.stringify(note)}\n`).join("");
const base64Of = (notes) => notes.map((note) => Buffer.from(bytesOf(note)).toString("base64"));
const textOf = async (...args) => String(await outputOf(...args));
const notes = notesOf(5);

const formats = [
  "--framing sequence-file",
  "--framing sequence-file --record-compression zlib",
  "--framing base64",
  "--framing base64 --record-compression zlib",
  "--framing hex",
  "--framing varint",
  "--framing le32 --record-compression zlib",
];

describe.for(formats)("with %s", (text) => {
  const flags = text.split(" ");
  const isMarked = text.includes("sequence-file");
  const encoded = async () => fileOf(await outputOf("encode", ...format(), ...flags, fileOf(ndjsonOf(notes))));

  test("encode --append continues a file", async () => {
    const file = await encoded();
    const appended = await runCommand(["encode", ...format(), ...flags, "--append", "-o", file], {
      input: ndjsonOf(notes),
    });
    expect(appended).toMatchObject({ code: 0, stderr: "" });
    expect(await textOf("decode", ...format(), ...flags, file)).toBe(ndjsonOf([...notes, ...notes]));
    expect(readFileSync(file, "latin1").split("SEQ\x06")).toHaveLength(isMarked ? 2 : 1);
  });

  test("convert makes one output of several inputs", async () => {
    const plain = fileOf(concat(notes.map(bytesOf)));
    const to = flags.map((flag) => flag.replace("--", "--to-"));
    const output = await outputOf("convert", "--protocol", "compact", ...to, plain, plain);
    expect(output.toString("latin1").split("SEQ\x06")).toHaveLength(isMarked ? 2 : 1);
    const back = await outputOf("convert", "--protocol", "compact", ...flags, "--to-framing", "none", fileOf(output));
    expect(new Uint8Array(back)).toEqual(concat([...notes, ...notes].map(bytesOf)));
  });

  test("the hint and inspect name the format", async () => {
    const file = await encoded();
    const wanted = isMarked ? "--protocol compact" : `--protocol compact ${text}`;
    expect((await runCommand(["decode", ...schema(), file])).stderr).toContain(`Try ${wanted}, which reads`);
    expect(await textOf("inspect", "--idl-sketch", file)).toContain(
      `${isMarked ? "--framing sequence-file" : text} --protocol compact`,
    );
  });

  test("the protocol of messages is detected", async () => {
    const service = ["--idl", fileOf("service Desk { void ping() }"), "--service", "Desk", ...flags];
    const line = '{"name":"ping","type":"call","seqid":7,"body":{}}\n';
    const file = fileOf(await outputOf("encode", ...service, "--protocol", "compact", fileOf(line)));
    expect(await textOf("decode", ...service, file)).toBe(line);
  });
});

test("lines that were not named are called what they are", async () => {
  const file = fileOf(
    base64Of(notes)
      .map((line) => `12:00 ${line}\n`)
      .join(""),
  );
  expect((await runCommand(["decode", ...format(), file])).stderr).toContain(
    "looks like base64 lines. Try --framing base64,",
  );
});

test("--append ends a last line first, and refuses a SequenceFile of another kind", async () => {
  const append = (file, ...flags) =>
    runCommand(["encode", ...format(), ...flags, "--append", "-o", file], { input: ndjsonOf([notes[1]]) });
  const lines = fileOf(base64Of(notes)[0]);
  await append(lines, "--framing", "base64");
  expect(readFileSync(lines, "utf8")).toBe(`${base64Of(notes.slice(0, 2)).join("\n")}\n`);

  const bytes = sequenceFileOf([notes.map(bytesOf)], { key: "long", mode: "block" });
  const blocks = fileOf(bytes);
  expect((await append(blocks, "--framing", "sequence-file")).stderr).toContain("it has LongWritable keys");
  expect((await append(blocks)).stderr).toContain("use --framing sequence-file");
  expect(new Uint8Array(readFileSync(blocks))).toEqual(bytes);
});

test("--record-compression needs a framing", async () => {
  const result = await runCommand(["decode", ...format(), "--record-compression", "zlib"], { input: hex("00") });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("--record-compression needs --framing") });
});

test("inspect takes a longer sample for a line that is longer than the first", async () => {
  const file = fileOf(`${base64Of([{ text: "a".repeat(300_000), stars: 1 }])}\n`);
  const [found] = (await textOf("inspect", "--json", file)).split("\n");
  expect(JSON.parse(found)).toMatchObject({ framing: "base64", protocol: "compact" });
});

describe("split and --range", () => {
  test.for([
    [
      "a SequenceFile",
      () =>
        sequenceFileOf(
          notes.map((note) => [bytesOf(note)]),
          { mode: "block" },
        ),
      [],
    ],
    ["lines", () => `${base64Of(notes).join("\n")}\n`, ["--framing", "base64"]],
  ])("need no protocol to cut %s", async ([, contentOf, flags]) => {
    const file = fileOf(contentOf());
    const ranges = (await textOf("split", ...flags, "--parts", "999", file)).trimEnd().split("\n");
    const decode = (range) => textOf("decode", ...format(), ...flags, "--range", range, file);
    for (const [index, note] of notes.entries()) expect(await decode(ranges[index])).toBe(ndjsonOf([note]));
    expect(ranges).toHaveLength(notes.length);
    expect((await decode("0:3")) + (await decode("3:200")) + (await decode("200:"))).toBe(ndjsonOf(notes));
  });

  test("refuse an archive", async () => {
    const file = fileOf(fixture(tarNames[0]));
    await expect(textOf("split", ...format(), "--parts", "2", file)).rejects.toThrow("it is a tar archive");
    await expect(textOf("decode", ...format(), "--range", "0:9", file)).rejects.toThrow("it is a tar archive");
  });
});

describe("--jobs gives the output, errors and exit code of one thread", () => {
  const many = notesOf(3000, 2000);
  const sections = () =>
    Array.from({ length: 100 }, (_, index) => many.slice(30 * index, 30 * index + 30).map(bytesOf));
  function withBadLength() {
    const file = Buffer.from(sequenceFileOf(sections()));
    return file.with(file.indexOf(mark, 1_500_000) + mark.length + 3, 0);
  }
  const lines = () => utf8(base64Of(many).with(1500, "").with(2000, "?").join("\n"));

  test.for([
    ["a SequenceFile with skipped damage", withBadLength, ["--skip-damaged"], 2970],
    [
      "a range of a SequenceFile that is cut",
      () => sequenceFileOf([[], ...sections()]).subarray(0, -9),
      ["--range", "1:"],
      2999,
    ],
    ["lines, one of them damaged", lines, ["--framing", "base64"], 1999],
  ])("with %s", async ([, contentOf, flags, count]) => {
    const args = ["decode", ...format(), ...flags, fileOf(contentOf())];
    const [one, two] = await Promise.all([runCommand(args), runProcess([...args, "--jobs", "2"])]);
    expect([one.code, one.stdout.split("\n").length - 1]).toEqual([1, count]);
    expect([two.code, two.stderr, two.stdout === one.stdout]).toEqual([one.code, one.stderr, true]);
  });
});
