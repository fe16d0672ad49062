// Every file of the corpus's containers, by every route. Only a format without a magic number is named.

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { compressions } from "../../src/compression/names.ts";
import { recogniseFraming, unpack } from "../../src/files/unpack.ts";
import { framings } from "../../src/framing/names.ts";
import { readRecords, toJson } from "../../src/index.ts";
import { LookAhead } from "../../src/io/look-ahead.ts";
import { openSource } from "../../src/io/source.ts";
import { readFiles } from "../../src/node/file/read-files.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { protocols } from "../../src/protocol/names.ts";
import { reusing } from "../framing/support.ts";
import { eventsOf } from "../inspect/support.ts";
import { chunksOf } from "../support/bytes.ts";
import { runCommand } from "../support/command.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { collect } from "../support/streams.ts";

const cases = corpusCases("containers");
const pathOf = (name) => corpusPath("containers", name);

const unmarkedFramings = {
  "base64-lines": "base64",
  "hex-lines": "hex",
  "varint-prefixed": "varint",
  "le32-prefixed": "le32",
  "parquet-footer": "parquet-footer",
};

function namesOf({ container, compression, protocol }) {
  const framing = unmarkedFramings[container];
  return {
    protocol,
    ...(framing && { framing }),
    ...(framing && compression === "deflate" && { recordCompression: "zlib" }),
    ...(compression.startsWith("hadoop-") && { compression }),
  };
}

/** Evens out the spelling of numbers. */
const respell = (ndjson) => JSON.stringify(JSON.parse(`[${String(ndjson).trimEnd().replaceAll("\n", ",")}]`));

function expectedOf({ expected }) {
  const bytes = readFileSync(pathOf(expected));
  return respell(expected.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

const idls = new Map();

async function typeOf({ idl, include, type }) {
  if (!idls.has(idl)) idls.set(idl, await loadIdl(pathOf(idl), { includeDirs: include.map(pathOf) }));
  return idls.get(idl).type(type);
}

async function* chunksOfSupply(supply) {
  for (let chunk = await supply.next(); chunk; chunk = await supply.next()) yield chunk;
}

async function readInChunks(type, bytes, { protocol, framing, recordCompression, compression }) {
  const values = [];
  const chunks = openSource(reusing(chunksOf(bytes, bytes.length > 10_000 ? 211 : 7)));
  for await (const { stored, plain } of unpack(new LookAhead(chunks), { compression: compressions[compression] })) {
    const found = framings[framing] ?? (await recogniseFraming({ plain }));
    stored.forget();
    const options = { protocol: protocols[protocol], framing: found, recordCompression, compression: "none" };
    values.push(...(await collect(readRecords(type, chunksOfSupply(plain.forget().whole()), options))));
  }
  return values;
}

describe.skipIf(!corpus)("containers written by other software", () => {
  test.for(cases)("$file gives its records", async (each) => {
    const [file, names, type, expected] = [pathOf(each.file), namesOf(each), await typeOf(each), expectedOf(each)];
    const flags = Object.entries(names).flatMap(([name, value]) => [`--${name.replace("C", "-c")}`, value]);
    const includes = each.include.flatMap((folder) => ["-I", pathOf(folder)]);
    const decode = ["decode", "--idl", pathOf(each.idl), ...includes, "--type", each.type, ...flags];
    const expectValues = (values) =>
      expect(respell(values.map((value) => toJson(type, value)).join("\n"))).toBe(expected);

    const fromPath = await runCommand([...decode, file]);
    expect([fromPath.stderr, respell(fromPath.stdout)]).toEqual(["", expected]);
    expectValues(await collect(readFiles(type, file, { ...names, protocol: protocols[names.protocol] })));
    // A footer is found from the end of a file.
    if (each.container === "parquet-footer") return;
    expect(await runCommand(decode, { input: readFileSync(file) })).toMatchObject({ code: 0, stdout: fromPath.stdout });
    expectValues(await readInChunks(type, readFileSync(file), names));
  });

  const framed = cases.filter(({ container }) => /^sequencefile|-(lines|prefixed)$/.test(container));
  test.for(framed.filter(({ records }) => records < 1000))("inspect recognises $file", async (each) => {
    const events = await eventsOf(readFileSync(pathOf(each.file)), { extent: { records: 0 } });
    expect(events[0]).toMatchObject({ framing: "sequence-file", ...namesOf(each), confidence: "high" });
    expect(events.at(-1)).toMatchObject({ records: each.records, damaged: false });
  });
});
