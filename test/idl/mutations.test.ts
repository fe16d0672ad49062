import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { generate } from "../../src/codegen/generate.ts";
import { IdlError, parseIdl } from "../../src/idl/index.ts";
import { findChanges } from "../../src/lint/compat/changes.ts";
import { lint } from "../../src/lint/index.ts";

const read = (name) => readFileSync(new URL(`../codegen/fixtures/${name}`, import.meta.url), "utf8");
const names = ["awkward.thrift", "circle.thrift", "a/common.thrift", "b/common.thrift"];
const options = { path: names[0], files: Object.fromEntries(names.map((name) => [name, read(name)])) };
const original = read(names[0]);
const tokens = original.match(/\s*(?:[\w.]+|"[^"]*"|\S)/g);

const position = fc.noBias(fc.nat(tokens.length - 1));
const edits = fc.array(fc.tuple(position, fc.nat(2), fc.option(position, { freq: 4 })), { minLength: 1, maxLength: 2 });

test("mutated IDL gives an IdlError, or can be generated and compared; it can always be linted", () => {
  const before = parseIdl(original, options).file;
  const property = fc.property(edits, (changes) => {
    const mutated = [...tokens];
    for (const [at, removed, from] of changes) mutated.splice(at, removed, from === null ? "" : ` ${tokens[from]}`);
    const text = mutated.join("");
    for (const { line } of lint(text, options)) expect(line).toBeGreaterThan(0);
    let file = before;
    try {
      file = parseIdl(text, options).file;
    } catch (error) {
      if (!(error instanceof IdlError)) throw error;
      expect(error.line).toBeGreaterThan(0);
      return;
    }
    expect(generate([file], { importExtension: "", realPath: (path) => path }).size).toBeGreaterThan(0);
    expect(findChanges(file, file)).toEqual([]);
    findChanges(before, file);
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.IDL_MUTATIONS ?? 500) });
});
