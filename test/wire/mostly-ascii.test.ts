import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { assembledModule, assembledPath } from "../../.ci/assemble.ts";
import { loadMostlyAscii } from "../../src/wire/mostly-ascii.ts";
import { runs } from "../support/arbitraries.ts";

const encode = loadMostlyAscii();
const converts = (text) => Buffer.from(encode(text) ?? "refused").equals(Buffer.from(text));

test("the assembled module is what its source gives", async () => {
  expect(readFileSync(assembledPath, "utf8"), "Run npm run build").toBe(await assembledModule());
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
