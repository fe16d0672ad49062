import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { assembledModules } from "../../.ci/assemble.ts";
import { loadMostlyAscii } from "../../src/wire/mostly-ascii.ts";
import { runs } from "../support/arbitraries.ts";

const { encode, decode } = loadMostlyAscii();
const converts = (text) => Buffer.from(encode(text) ?? "refused").equals(Buffer.from(text));

test("each assembled module is what its source gives", async () => {
  for (const [path, text] of await assembledModules())
    expect(readFileSync(path, "utf8"), "Run npm run build").toBe(text);
});

test("every character outside the surrogates is converted, and every surrogate refused", () => {
  for (let unit = 0; unit <= 0xffff; unit++) {
    const text = `${"x".repeat(unit % 37)}${String.fromCharCode(unit)}${"y".repeat(unit % 19)}`;
    const isRight = unit >= 0xd800 && unit <= 0xdfff ? encode(text) === undefined : converts(text);
    if (!isRight) expect.fail(`Wrong for U+${unit.toString(16)}`);
  }
});

test("runs of ASCII of any length may lie between other characters", () => {
  const piece = fc.tuple(fc.nat(70), fc.constantFrom("", "\0", "é", "’", "éé", "\uffff"));
  const property = fc.property(fc.array(piece, { maxLength: 8 }), (pieces) =>
    converts(pieces.map(([length, other]) => "a".repeat(length) + other).join("")),
  );
  fc.assert(property, runs(2000));
});

test("the longest and densest text that it takes fits, and the rest is left to others", () => {
  const densest = "a".repeat(28_672) + "中".repeat(4096);
  expect(converts(densest)).toBe(true);
  expect(encode(`${densest}a`)).toBeUndefined();
  expect(encode("中".repeat(1000))).toBeUndefined();
});

/** Whether it gives what Node does for valid bytes, and refuses the others. */
const decodesRightly = (bytes) => decode(bytes) === (isUtf8(bytes) ? bytes.toString() : undefined);

test("every code point is decoded", () => {
  for (let first = 0; first <= 0x10ffff; first += 32) {
    const points = first >= 0xd800 && first <= 0xdfff ? [] : Array.from({ length: 32 }, (_, index) => first + index);
    const text = `${"x".repeat(first % 37)}${String.fromCodePoint(...points)}${"y".repeat(first % 19)}`;
    if (decode(Buffer.from(text)) !== text) expect.fail(`Wrong from U+${first.toString(16)}`);
  }
});

test("bytes are decoded only if they are valid", () => {
  const edges = [0x00, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xff];
  const tails = edges.flatMap((second) =>
    edges.flatMap((third) => [0x7f, 0x80, 0xc0].map((last) => [second, third, last])),
  );
  for (let lead = 0x80; lead <= 0xff; lead++) {
    for (const tail of tails) {
      for (let length = 1; length <= 4; length++) {
        const bytes = Buffer.from([lead, ...tail].slice(0, length));
        if (!decodesRightly(bytes)) expect.fail(`Wrong for ${bytes.toString("hex")}`);
      }
    }
  }
});

test("runs of ASCII of any length may lie between other bytes", () => {
  const other = fc.constantFrom("", "00", "c3a9", "e28099", "f09f9880", "c3a9c3a9", "c3", "80", "e280", "eda080");
  const property = fc.property(fc.array(fc.tuple(fc.nat(70), other), { maxLength: 8 }), (pieces) =>
    decodesRightly(Buffer.from(pieces.map(([length, hex]) => "61".repeat(length) + hex).join(""), "hex")),
  );
  fc.assert(property, runs(2000));
});

test("the most bytes that it takes fit, and more or denser ones are left to others", () => {
  const longest = `${"a".repeat(32_766)}é`;
  expect(decode(Buffer.from(longest))).toBe(longest);
  expect(decode(Buffer.from(`${longest}a`))).toBeUndefined();
  expect(decode(Buffer.from("中".repeat(1000)))).toBeUndefined();
});
