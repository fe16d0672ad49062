import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runCommand, scratchFolder } from "../support/command.ts";

const writerIdl = `
struct Tag { 1: required string key, 2: optional string text, 16: optional bool flag }
struct Span { 1: required i64 id, 8: list<Tag> tags, 9: string host }`;

/** It lacks two of the writer's fields, and has another type for the one that is removed. */
const ourIdl = `
struct Tag { 1: required string key, 2: optional i32 text }
struct Span { 1: required i64 id, 8: list<Tag> tags }`;

const script = fileURLToPath(new URL("redaction.py", import.meta.url));

test.for(["binary", "compact"])("Apache's Python library reads its own %s data after redaction", async (from) => {
  const cwd = scratchFolder();
  const python = (...args) => execFileSync("/usr/bin/python3", [script, "gen-py", ...args], { cwd });
  writeFileSync(join(cwd, "writer.thrift"), writerIdl);
  writeFileSync(join(cwd, "ours.thrift"), ourIdl);
  execFileSync("thrift", ["--gen", "py", "writer.thrift"], { cwd });
  python("write", from, "in.bin");
  expect(readFileSync(join(cwd, "in.bin")).includes("secret")).toBe(true);
  for (const to of ["binary", "compact"]) {
    const args = `convert --idl ours.thrift --type Span --protocol ${from} --to ${to} --omit tags.text in.bin -o out.bin`;
    expect(await runCommand(args.split(" "), { cwd })).toMatchObject({ code: 0, stderr: "" });
    python("check", to, "out.bin");
    expect(readFileSync(join(cwd, "out.bin")).includes("secret")).toBe(false);
  }
});
