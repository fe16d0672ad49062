import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/command.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { runHere as run } from "./support.ts";

/** Evens out the spelling of numbers, and keeps the order of keys. */
const respell = (ndjson) =>
  String(ndjson)
    .trimEnd()
    .split("\n")
    .map((line) => JSON.stringify(JSON.parse(line), keepSign));
const keepSign = (_, value) => (Object.is(value, -0) ? "-0" : value);

const cases = corpusCases("data");
const schemaFlags = ({ idl, include, envelope, type }) => [
  ...["--idl", corpusPath("data", idl), ...include.flatMap((dir) => ["-I", corpusPath("data", dir)])],
  ...[envelope ? "--service" : "--type", type],
];
const expectedOf = ({ expected }) => {
  const bytes = readFileSync(corpusPath("data", expected));
  return expected.endsWith(".gz") ? gunzipSync(bytes) : bytes;
};

describe.skipIf(!corpus)("files written by other projects", () => {
  test.for(cases)("$file decodes as expected, and the expected records encode", async (each) => {
    const folder = scratchFolder();
    const [decoded, encoded, again] = ["decoded", "encoded", "again"].map((name) => join(folder, name));
    const flags = [...schemaFlags(each), "--protocol", each.protocol, "--framing", each.framing];
    const expectedFile = corpusPath("data", each.expected);
    const expected = expectedOf(each);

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

  test.for(cases.filter(({ envelope }) => envelope))(
    "$file needs no format flags, and encodes to its own bytes",
    async (each) => {
      const [decoded, encoded] = ["decoded", "encoded"].map((name) => join(scratchFolder(), name));
      await run("decode", ...schemaFlags(each), corpusPath("data", each.file), "-o", decoded);
      expect(respell(readFileSync(decoded))).toEqual(respell(expectedOf(each)));
      await run("encode", ...schemaFlags(each), "--protocol", each.protocol, decoded, "-o", encoded);
      expect(readFileSync(encoded)).toEqual(readFileSync(corpusPath("data", each.file)));
    },
  );

  test.for(cases.filter(({ protocol }) => protocol !== "json"))(
    "$file converts, with no IDL if it holds structs",
    async (each) => {
      const [converted, decoded] = ["converted", "decoded"].map((name) => join(scratchFolder(), name));
      const other = each.protocol === "binary" ? "compact" : "binary";
      const schema = each.envelope ? ["--envelopes"] : each.type.startsWith("list<") ? schemaFlags(each) : [];
      const formats = ["--protocol", each.protocol, "--framing", each.framing, "--to", other];
      await run("convert", ...schema, ...formats, corpusPath("data", each.file), "-o", converted);
      await run(
        "decode",
        ...schemaFlags(each),
        "--protocol",
        other,
        "--framing",
        each.framing,
        converted,
        "-o",
        decoded,
      );
      expect(respell(readFileSync(decoded))).toEqual(respell(expectedOf(each)));
    },
  );
});
