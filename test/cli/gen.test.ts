import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { buildSync } from "esbuild";
import { beforeAll, describe, expect, test } from "vitest";
import { binary, compact, readRecords, t } from "../../src/index.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { isStruct, resolve } from "../../src/schema/types.ts";
import { projectWithPackage, writeFiles } from "../support/built-package.ts";
import { runCommand, scratchFolder } from "../support/command.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { tsc } from "../support/installed.ts";

const fixtures = fileURLToPath(new URL("../codegen/fixtures", import.meta.url));
const success = { code: 0, stdout: "", stderr: "" };
const gen = (cwd, ...args) => runCommand(["gen", ...args], { cwd });
/** Node's own loader, so that the generated modules run as they would for a user. */
const load = createRequire(import.meta.url);

/** Checks every file under the strictest settings, and emits JavaScript into `js`. */
async function compile(folder, resolution) {
  const flags = `strict declaration exactOptionalPropertyTypes verbatimModuleSyntax erasableSyntaxOnly noUnusedLocals
    noUncheckedIndexedAccess skipLibCheck`.split(/\s+/);
  const compilerOptions = {
    ...Object.fromEntries(flags.map((flag) => [flag, true])),
    target: "es2022",
    module: resolution === "bundler" ? "esnext" : "nodenext",
    moduleResolution: resolution,
    rootDir: "out",
    outDir: "js",
  };
  writeFiles(folder, { "tsconfig.json": JSON.stringify({ compilerOptions, include: ["out"] }) });
  expect(await tsc([], folder)).toBe("");
}

/** All that the codec uses of a schema, with each struct described once. */
function describeSchema(schema, seen = new Set()) {
  const type = resolve(schema);
  const parts = [type.element, type.key, type.value].map((part) => part && describeSchema(part, seen));
  if (!isStruct(type) || seen.has(type)) return [schema.name, type.kind, Object.entries(type.values ?? {}), parts];
  seen.add(type);
  return [type.name, type.kind, type.fields.map((field) => ({ ...field, type: describeSchema(field.type, seen) }))];
}

const describeService = ({ name, methods }) => [
  name,
  Object.values(methods).map(({ args, result, returns, ...rest }) => [
    rest,
    describeSchema(args),
    describeSchema(result),
  ]),
];

function expectSameDefinitions(module, idl) {
  const { definitions } = idl.file.program;
  for (const { kind, name } of definitions) {
    if (kind === "Service") {
      expect(describeService(module[name])).toEqual(describeService(idl.service(name)));
    } else if (kind === "Constant") {
      const isShared = definitions.some((other) => other.name === name && other.kind !== kind);
      expect(module[isShared ? `${name}$` : name]).toEqual(idl.constant(name));
    } else if (kind !== "Interaction" && !/^(Nested|Loop)$/.test(name)) {
      expect(describeSchema(module[name])).toEqual(describeSchema(idl.type(name)));
    }
  }
}

describe("the generated code", () => {
  let folder = "";
  beforeAll(async () => {
    folder = projectWithPackage();
    expect(await gen(folder, fixtures, "--out", "out")).toMatchObject(success);
    cpSync(join(fixtures, "shop-usage.ts"), join(folder, "out/shop-usage.ts"));
    await compile(folder, "nodenext");
  });

  test("also compiles for a bundler, where wrong uses fail too", () => compile(folder, "bundler"));

  test.for(["circle", "awkward", "shop", "b/common", "empty-containers"])(
    "of %s equals what loadIdl gives",
    async (name) => {
      expectSameDefinitions(load(join(folder, `js/${name}.js`)), await loadIdl(join(fixtures, `${name}.thrift`)));
    },
  );

  test("has typedefs that contain themselves", () => {
    const { Nested, Loop } = load(join(folder, "js/awkward.js"));
    expect(resolve(Nested).element.target).toBe(Nested);
    expect(resolve(Loop).value.target).toBe(Loop);
  });

  test("is readable, with docstrings as JSDoc", async () => {
    await expect(readFileSync(join(folder, "out/shop.ts"), "utf8")).toMatchFileSnapshot(join(fixtures, "shop.ts"));
  });

  test("leaves unused definitions out of a bundle", () => {
    const stdin = { contents: 'export { Payment } from "./out/shop.ts";', resolveDir: folder };
    const { text } = buildSync({ stdin, bundle: true, format: "esm", write: false }).outputFiles[0];
    expect(text).toContain('"Cents"');
    expect(text).not.toMatch(/"Order"|"Size"|"Shop"|"post"|SIZES/);
  });

  test("does not depend on the order or the spelling of the paths", async () => {
    const paths = ["shop.thrift", "./b/../circle.thrift"];
    expect(await gen(fixtures, ...paths, "--check", "--out", join(folder, "out"))).toMatchObject(success);
  });
});

test("--i64 number gives numbers in types, schemas, constants and defaults", async () => {
  const folder = projectWithPackage({
    "a.thrift": "typedef i64 Id  const list<Id> IDS = [7]  struct S { 1: Id id = 5 }",
    "out/use.ts": 'import { IDS, type S } from "./a.js"; export const sum = (s: S): number => s.id + IDS[0]!;',
  });
  expect(await gen(folder, "a.thrift", "--i64", "number", "-o", "out")).toMatchObject(success);
  await compile(folder, "nodenext");
  expectSameDefinitions(load(join(folder, "js/a.js")), await loadIdl(join(folder, "a.thrift"), { i64: "number" }));
});

test("--check fails for missing and stale files, and writes nothing", async () => {
  const folder = writeFiles(scratchFolder(), {
    "a.thrift": 'include "b.thrift" typedef b.B A',
    "lib/b.thrift": "struct B {}",
  });
  const args = ["a.thrift", "-I", "lib", "-o", "out", "--import-extension", "ts"];
  const failure = (text) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(await gen(folder, ...args, "--check")).toMatchObject(failure("out/a.ts is missing"));
  expect(existsSync(join(folder, "out"))).toBe(false);
  expect(await gen(folder, ...args)).toMatchObject(success);
  const source = readFileSync(join(folder, "out/a.ts"), "utf8");
  expect(source).toContain('from "./b.ts"');
  writeFiles(folder, { "out/a.ts": source.replaceAll("\n", "\r\n"), "lib/b.thrift": "struct B { 1: i32 x }" });
  expect(await gen(folder, ...args, "--check")).toMatchObject(failure("thriftstream: out/b.ts is stale\nRun"));
});

test("nothing is written after a mistake, or over a file of the user's", async () => {
  const folder = writeFiles(scratchFolder(), {
    "a.thrift": "",
    "b.thrift": "typedef Gone B",
    "c.thrift": "",
    "out/c.ts": "mine",
  });
  expect(await gen(folder, "a.thrift", "b.thrift", "-o", "out")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("b.thrift:1:9"),
  });
  expect((await gen(folder, "a.thrift", "c.thrift", "-o", "out")).stderr).toContain("out/c.ts was not written by gen");
  expect(readdirSync(join(folder, "out"))).toEqual(["c.ts"]);
});

describe.skipIf(!corpus)("the corpus", () => {
  const generated = new Map();
  const includeDirs = (set, { include }) => include.map((dir) => corpusPath(set, dir));
  const open = (set, entry) =>
    loadIdl(corpusPath(set, entry.idl ?? entry.file), { includeDirs: includeDirs(set, entry) });
  const moduleOf = (set, entry) => load(generated.get(corpusPath(set, entry.idl ?? entry.file)));
  let folder = "";

  beforeAll(async () => {
    folder = projectWithPackage();
    for (const set of ["idl", "data"]) {
      const groups = new Map();
      for (const entry of corpusCases(set))
        groups.set(entry.include[0], [...(groups.get(entry.include[0]) ?? []), entry]);
      for (const [name, entries] of groups) {
        const paths = entries.map((entry) => corpusPath(set, entry.idl ?? entry.file));
        const flags = includeDirs(set, entries[0]).flatMap((dir) => ["-I", dir]);
        expect(await gen(folder, ...paths, ...flags, "-o", `out/${set}/${name}`)).toMatchObject(success);
        for (const path of paths)
          generated.set(path, join(folder, `js/${set}/${name}/${basename(path, ".thrift")}.js`));
      }
    }
    await compile(folder, "nodenext");
  });

  test("also compiles for a bundler", () => compile(folder, "bundler"));

  test.for(corpusCases("idl"))("$file equals what loadIdl gives", async (entry) => {
    expectSameDefinitions(moduleOf("idl", entry), await open("idl", entry));
  });

  test.for(corpusCases("data").filter(({ envelope }) => !envelope))("$file decodes the same", async (entry) => {
    const decodeAll = async (type) => {
      const options = {
        protocol: { binary, compact }[entry.protocol],
        framing: entry.framing,
        compression: entry.compression,
      };
      const records = [];
      for await (const record of readRecords(type, readFileSync(corpusPath("data", entry.file)), options))
        records.push(record);
      return records;
    };
    const [, isList, name] = /^(list<)?(\w+)/.exec(entry.type);
    const named = moduleOf("data", entry)[name];
    const records = await decodeAll(isList ? t.list(named) : named);
    expect(records).toHaveLength(entry.records);
    expect(isDeepStrictEqual(records, await decodeAll((await open("data", entry)).type(entry.type)))).toBe(true);
  });
});
