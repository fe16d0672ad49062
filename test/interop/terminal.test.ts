// The command on a real terminal, which Python's pty module provides.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { log, logFlags } from "../cli/logs.ts";
import { fileOf, outputOf } from "../cli/support.ts";
import { commandPath } from "../support/built-package.ts";

const script = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

function onTerminal(...args) {
  const { status, stdout } = spawnSync("/usr/bin/python3", ["-c", script, process.execPath, commandPath(), ...args]);
  return [status, String(stdout)];
}

test("convert keeps a binary framing from a terminal, also one that it has only recognised", async () => {
  const convert = ["convert", ...logFlags, "--protocol", "binary"];
  const file = fileOf(await outputOf(...convert, "--to-framing", "sequence-file", fileOf(log.binary)));
  const toJson = [...convert, "--to", "json", file];
  expect(onTerminal(...toJson)).toEqual([
    2,
    expect.stringMatching(/^thriftstream: Binary data would garble the terminal: add --to-framing none,/),
  ]);
  expect(onTerminal(...toJson, "--to-framing", "none")).toEqual([0, expect.stringMatching(/^\{"1":\{"i64":/)]);
});
