import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const fixtures = fileURLToPath(new URL("fixtures", import.meta.url));

/** The IDL and the records from which each release wrote its files. */
export const samples = join(fixtures, "samples");

/** Every release that `record.ts` has recorded. */
export const releases = readdirSync(fixtures)
  .filter((name) => name !== "samples")
  .map((name) => ({
    name,
    path: (...parts) => join(fixtures, name, ...parts),
    json: (file) => JSON.parse(readFileSync(join(fixtures, name, file), "utf8")),
  }));

export const compilerOptions = {
  strict: true,
  declaration: true,
  exactOptionalPropertyTypes: true,
  module: "nodenext",
  target: "es2022",
  lib: ["es2023", "dom", "dom.asynciterable"],
  types: ["node"],
  rewriteRelativeImportExtensions: true,
};

/** The flags that a command's help lists, long and short. */
export const flagsIn = (help) => help.match(/(?<=^ {2}(?:-\w, )?)--?\w[\w-]*/gm);
