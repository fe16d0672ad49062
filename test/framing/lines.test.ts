import { deflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { base64Lines, hexLines } from "../../src/formats.ts";
import { compact, readRecords } from "../../src/index.ts";
import { chunksOf, utf8 } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";
import { written } from "../support/written.ts";
import { bytesOf, Note, notesOf, readNotes, salvageNotes } from "./notes.ts";
import { reusing } from "./support.ts";

const notes = notesOf(6);
const linesOf = (encoding) => notes.map((note) => Buffer.from(bytesOf(note)).toString(encoding));
const joined = (lines, end = "\n") => utf8(lines.map((line) => line + end).join(""));

async function expectNotes(bytes, options) {
  for (const source of [bytes, reusing(chunksOf(bytes, 1))])
    expect(await readNotes(source, options)).toEqual({ items: notes });
}

describe.for([
  ["base64", base64Lines],
  ["hex", hexLines],
])("%s lines", ([name, framing]) => {
  const lines = linesOf(name);

  test("are written as Node spells them", async () => {
    expect(await written(Note, notes, { protocol: compact, framing })).toEqual(joined(lines));
  });

  test.for([
    ["LF", joined(lines)],
    ["CRLF", joined(lines, "\r\n")],
    ["no last line break", utf8(lines.join("\n"))],
    ["blank lines", joined(["", ...lines], "\n \t\r\n")],
    ["byte order marks", joined(lines.map((line) => `\ufeff${line}`))],
    ["space around them", joined(lines.map((line) => `  ${line}\t `))],
    ["Impala's columns", joined(lines.map((line, index) => `170000000000${index} 0a:0b ${line}`))],
    ["coloured columns and tabs", joined(lines.map((line) => `\x1b[32mINFO\x1b[0m\tnaïve\t${line}`))],
    ["commas and quotes", joined(lines.map((line, index) => `${10 + index},"${line}"`))],
  ])("are read with %s", ([, bytes]) => expectNotes(bytes, { framing }));

  test("may each be compressed", async () => {
    const options = { framing, recordCompression: "zlib" };
    await expectNotes(joined(notes.map((note) => `1 2 ${deflateSync(bytesOf(note)).toString(name)}`)), options);
    await expectNotes(await written(Note, notes, { protocol: compact, ...options }), options);
    expect((await readNotes(joined(lines), options)).error.message).toMatch(/\(line 1, .*the input is not zlib/);
  });

  test("are numbered with the blank ones", async () => {
    const entries = await collect(readRecords(Note, joined(["", lines[0]]), { protocol: compact, framing }).entries());
    expect(entries).toEqual([{ value: notes[0], record: 1, offset: 1, bytes: bytesOf(notes[0]) }]);
  });

  test("that are damaged or too long are skipped one by one", async () => {
    const damaged = [lines[0], "?", lines[1].slice(0, 8), "a".repeat(2 ** 20 + 1000), "a".repeat(400), lines[2]];
    const { items, damage } = await salvageNotes(chunksOf(joined(damaged), 5000), { framing, maxFrameBytes: 150 });
    expect(items).toEqual([notes[0], notes[2]]);
    expect(damage.map(({ code, message }) => `${code} ${/line \d/.exec(message)}`)).toEqual([
      "invalid-data line 2",
      "truncated line 3",
      "size-limit line 4",
      "size-limit line 5",
    ]);
  });
});

test("base64 may be URL-safe and lack its padding", async () => {
  expect(linesOf("base64url").join("")).toMatch(/-.*_|_.*-/);
  await expectNotes(joined(linesOf("base64url")), { framing: base64Lines });
});

test.for([
  ["capitals", (line) => line.toUpperCase()],
  ["0x", (line) => `7 0x${line}`],
  ["PostgreSQL's \\x", (line) => `\\x${line}`],
  ["the \\\\x of COPY", (line) => `7\t\\\\x${line}`],
  ["spaces between bytes", (line) => line.match(/../g).join(" ")],
  ["groups of two bytes", (line) => line.match(/.{2,4}/g).join(" ")],
])("hex may have %s", ([, respell]) => expectNotes(joined(linesOf("hex").map(respell)), { framing: hexLines }));

test.for([
  [base64Lines, "GAFh*QIA", 'at byte 5 (line 2, which starts at byte 1): the line has "*", expected base64'],
  [base64Lines, "GAFhF", "the line's base64 ends in the middle of a byte"],
  [base64Lines, "GA==GAFh", 'the line has "=", expected base64'],
  [base64Lines, "GAFh", "(line 2, which starts at byte 1): at byte 3 of the decoded record, the line ends too soon"],
  [base64Lines, "GAFhFQIAAA==", "at byte 6 of the decoded record, 1 byte is left after the value"],
  [base64Lines, "1 GAFhFQIA\r2 GAFhFQIA", "the line has a carriage return inside it"],
  [base64Lines, "==", 'the line has "=", expected base64'],
  [base64Lines, "GA==\rGAFh", "the line has a carriage return, expected base64"],
  [base64Lines, "1,", "the line's last column is empty"],
  [base64Lines, "GAFhFQIé", "the line has the byte c3, expected base64"],
  [hexLines, "18016g", 'at byte 6 (line 2, which starts at byte 1): the line has "g", expected hex'],
  [hexLines, "18016", "the line's hex ends in the middle of a byte"],
  [hexLines, "12:00 18 01 61 15 02 00", "the line's columns cannot be told from the bytes of its record"],
  [hexLines, "0x18, 0x01, 0x61, 0x15, 0x02, 0x00", "the line's columns cannot be told from the bytes of its record"],
])("a bad line is refused with its number: %#", async ([framing, line, message]) => {
  expect((await readNotes(joined(["", line]), { framing })).error.message).toContain(message);
});

test("UTF-16 is named", async () => {
  const { error } = await readNotes(Buffer.from("\ufeffGAFhFQIA\r\n", "utf16le"), { framing: base64Lines });
  expect(error.reason).toBe("the text is in UTF-16, expected ASCII or UTF-8");
});
