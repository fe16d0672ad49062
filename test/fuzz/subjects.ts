import { readFileSync } from "node:fs";
import fc from "fast-check";
import { binary, compact, json, readRecords, simpleJson, t } from "../../src/index.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { isStruct, resolve } from "../../src/schema/types.ts";
import { anyStruct, anyValue } from "../support/arbitraries.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { collect } from "../support/streams.ts";
import { binaryWords, jsonWords } from "./mutate.ts";

export const protocols = { binary, compact, json, "simple-json": simpleJson };

export const wordsFor = ({ name }) => (name.endsWith("json") ? jsonWords : binaryWords);

export const sample = (random, arbitrary, numRuns) => fc.sample(arbitrary, { seed: random.below(2 ** 31), numRuns });

const structs = anyStruct({ extra: [t.uuid] });
const structsWithFloats = anyStruct({ extra: [t.float] });
const realCases = corpusCases("data").filter(({ envelope }) => !envelope);
const realRecords = new Map();

async function loadRecords({ idl, include, type: name, file, protocol, framing }) {
  const includeDirs = include.map((folder) => corpusPath("data", folder));
  const type = resolve((await loadIdl(corpusPath("data", idl), { includeDirs })).type(name));
  const records = readRecords(type, readFileSync(corpusPath("data", file)), { protocol: protocols[protocol], framing });
  const small = (await collect(records.entries())).filter(({ bytes }) => isStruct(type) && bytes.length < 1000);
  return { type, values: small.slice(0, 8).map(({ value }) => value), origin: file };
}

/** A struct and a few small records of it, from the corpus or at random, and the rules to read them by. */
export async function anyRecords(random, protocol) {
  const options = anyOptions(random, protocol);
  if (corpus && random.oneIn(8)) {
    const real = random.pick(realCases);
    if (!realRecords.has(real)) realRecords.set(real, await loadRecords(real));
    if (realRecords.get(real).values.length > 0) return { ...realRecords.get(real), options };
  }
  const hasFloats = options.dialect === "fbthrift" && protocol !== json;
  const types = sample(random, hasFloats ? structsWithFloats : structs, 3);
  const type = types.find(({ fields }) => fields.length > 1) ?? types[0];
  return { type, values: sample(random, anyValue(type, 2 + random.below(2)), 4), origin: "random", options };
}

function anyOptions(random, protocol) {
  const sometimes = (value) => (random.oneIn(5) ? value : undefined);
  return {
    protocol,
    dialect: sometimes("fbthrift"),
    required: random.pick(["error", "ignore"]),
    utf8: random.pick(["error", "replace"]),
    maxDepth: sometimes(1 + random.below(6)),
    maxItems: sometimes(random.below(300)),
    maxRecordBytes: sometimes(random.below(400)),
  };
}

/** Options under which every valid value can be written and read. */
export const lenient = ({ protocol, dialect }) => ({ protocol, dialect, required: "ignore" });

export function framed(bytes) {
  const frame = Buffer.alloc(4 + bytes.length);
  frame.writeInt32BE(bytes.length);
  frame.set(bytes, 4);
  return frame;
}

export const describe = (origin, { protocol, ...options }) =>
  `${origin} ${protocol?.name ?? ""} ${JSON.stringify(options)}`;
