import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Command } from "commander";
import { expect, test } from "vitest";
import * as decode from "../../src/cli/decode.ts";
import * as encode from "../../src/cli/encode.ts";
import { scratchFolder } from "../support/command.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";

/** In this process, since starting one for each case would take a minute. */
async function run(...args) {
  const program = new Command().exitOverride();
  for (const command of [decode, encode]) command.register(program);
  await program.parseAsync(args, { from: "user" });
}

/** Evens out the spelling of numbers, and keeps the order of keys. */
const respell = (ndjson) =>
  String(ndjson)
    .trimEnd()
    .split("\n")
    .map((line) => JSON.stringify(JSON.parse(line), keepSign));
const keepSign = (_, value) => (Object.is(value, -0) ? "-0" : value);

const cases = corpusCases("data").filter(({ envelope }) => !envelope);

test.skipIf(!corpus).for(cases)("$file decodes as expected, and the expected records encode", async (each) => {
  const folder = scratchFolder();
  const [decoded, encoded, again] = ["decoded", "encoded", "again"].map((name) => join(folder, name));
  const flags = [
    ...["--idl", corpusPath("data", each.idl), ...each.include.flatMap((dir) => ["-I", corpusPath("data", dir)])],
    ...["--type", each.type, "--protocol", each.protocol, "--framing", each.framing],
  ];
  const expectedFile = corpusPath("data", each.expected);
  const expected = each.expected.endsWith(".gz") ? gunzipSync(readFileSync(expectedFile)) : readFileSync(expectedFile);

  await run("decode", ...flags, corpusPath("data", each.file), "-o", decoded);
  expect(respell(readFileSync(decoded))).toEqual(respell(expected));

  if (each.file.includes("unknown-logical-type")) {
    await expect(run("encode", ...flags, expectedFile, "-o", encoded)).rejects.toThrow(
      /line 1: the union has no member/,
    );
    flags.push("--required", "ignore");
  }
  await run("encode", ...flags, expectedFile, "-o", encoded);
  await run("decode", ...flags, encoded, "-o", again);
  expect(readFileSync(again, "utf8")).toBe(readFileSync(decoded, "utf8"));
});
