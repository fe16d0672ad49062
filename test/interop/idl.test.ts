import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { resolve } from "../../src/schema/types.ts";
import { writeFiles } from "../support/built-package.ts";
import { scratchFolder } from "../support/command.ts";
import { corpusCases, corpusPath } from "../support/corpus.ts";

const ours = (fields) =>
  fields.map(({ id, name, requiredness, type }) => [id, name, requiredness, resolve(type).kind.replace("enum", "i32")]);
const theirs = (fields) =>
  fields.map(({ key, name, required, typeId }) => [key, name, required.replace("req_out", "unqualified"), typeId]);

/** Compares with the description that Apache's compiler writes as JSON. */
async function expectAgreement(path, includeDirs, allowNegativeIds = false) {
  const out = scratchFolder();
  const flags = [...includeDirs.flatMap((dir) => ["-I", dir]), ...(allowNegativeIds ? ["--allow-neg-keys"] : [])];
  execFileSync("thrift", [...flags, "--gen", "json", "-out", out, path], { stdio: "pipe" });
  const apache = JSON.parse(readFileSync(join(out, `${basename(path, ".thrift")}.json`), "utf8"));
  const idl = await loadIdl(path, { includeDirs, allowNegativeIds });
  for (const { name, fields } of apache.structs) expect(ours(idl.type(name).fields)).toEqual(theirs(fields));
  for (const { name, members } of apache.enums) {
    expect(Object.entries(idl.type(name).values)).toEqual(members.map((member) => [member.name, member.value]));
  }
  for (const { name, value } of apache.constants) {
    const constant = idl.constant(name);
    if (typeof constant !== "object") expect(typeof value === "number" ? Number(constant) : constant).toBe(value);
  }
  for (const { name, functions } of apache.services) {
    for (const method of functions) {
      const { args, oneway } = idl.service(name).methods[method.name];
      expect([ours(args.fields), oneway]).toEqual([theirs(method.arguments), method.oneway]);
    }
  }
}

test.for([false, true])("implicit ids and values agree with Apache's, with allowNegativeIds %s", async (allow) => {
  const text = `enum E { A, B = 5, C, D = -2, F } const i32 TEN = 010 const string S = "a\\tb\\\\"
    struct T { i32 a, 0: i32 b, -5: E c, 3: required binary d, i32 e }
    union U { 1: required T t } service V { oneway void f(optional U u, i8 x) }`;
  await expectAgreement(join(writeFiles(scratchFolder(), { "a.thrift": text }), "a.thrift"), [], allow);
});

test.for(corpusCases("idl"))("$file agrees with Apache's compiler", async ({ file, include }) => {
  await expectAgreement(
    corpusPath("idl", file),
    include.map((dir) => corpusPath("idl", dir)),
  );
});
