import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { writeFiles } from "../support/built-package.ts";
import { scratchFolder } from "../support/command.ts";
import { corpusCases, corpusPath } from "../support/corpus.ts";

test("a file reached by several paths is one file", async () => {
  const folder = writeFiles(scratchFolder(), {
    "main.thrift": 'include "geo.thrift" include "link/geo.thrift" as linked',
    "vendor/geo.thrift": "struct Point {}",
    "geo.thrift/a folder does not count": "",
  });
  symlinkSync(join(folder, "vendor"), join(folder, "link"), "junction");
  const idl = await loadIdl(pathToFileURL(join(folder, "main.thrift")), { includeDirs: [join(folder, "vendor")] });
  expect(idl.type("geo.Point")).toBe(idl.type("linked.Point"));
});

test("an error in an include names that file", async () => {
  const folder = writeFiles(scratchFolder(), { "a.thrift": 'include "b.thrift"', "b.thrift": "\nstruct {" });
  await expect(loadIdl(join(folder, "a.thrift"))).rejects.toMatchObject({ file: `${folder}/b.thrift`, line: 2 });
});

test("a path that is no file is named", async () => {
  const folder = scratchFolder();
  await expect(loadIdl(join(folder, "gone.thrift"))).rejects.toMatchObject({ code: "ENOENT" });
  await expect(loadIdl(folder)).rejects.toThrow(folder);
});

test.skipIf(!existsSync("/dev/zero"))("an endless file is refused", async () => {
  await expect(loadIdl("/dev/zero")).rejects.toThrow("maxIdlBytes");
});

test.for(corpusCases("idl"))("loads $file", async ({ file, include, ...counts }) => {
  const idl = await loadIdl(corpusPath("idl", file), { includeDirs: include.map((dir) => corpusPath("idl", dir)) });
  const all = (kind) => idl.file.program.definitions.filter((node) => node.kind === kind);
  expect({
    structs: all("Struct").map(({ name }) => idl.type(name)).length,
    enums: all("Enum").map(({ name }) => idl.type(name)).length,
    typedefs: all("Typedef").map(({ name }) => idl.type(name)).length,
    constants: all("Constant").map(({ name }) => idl.constant(name)).length,
    services: all("Service").map(({ name }) => idl.service(name)).length,
    functions: all("Service").flatMap(({ functions }) => functions).length,
  }).toEqual(counts);
});
