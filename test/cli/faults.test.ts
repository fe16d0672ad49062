import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandPath } from "../support/built-package.ts";
import { concat, utf8 } from "../support/bytes.ts";
import { outcomeOf, runProcess, scratchFolder, startCommand } from "../support/command.ts";
import { sleep } from "../support/streams.ts";
import { log, logFlags } from "./logs.ts";
import { runHere } from "./support.ts";

const format = [...logFlags, "--protocol", "binary"];

/** Enough to fill a pipe, and for `--jobs` to use its threads. */
const COPIES = 50_000;
const repeated = (bytes) => Buffer.alloc(COPIES * bytes.length, bytes);

describe.skipIf(process.platform === "win32").for([
  { name: "decode", args: ["decode", ...format], from: log.binary, to: utf8(log.json) },
  { name: "decode --jobs", args: ["decode", ...format, "--jobs", "2"], from: log.binary, to: utf8(log.json) },
  { name: "encode", args: ["encode", ...format], from: utf8(log.json), to: log.binary },
  { name: "convert", args: ["convert", "--protocol", "binary", "--to", "compact"], from: log.binary, to: log.compact },
])("$name", ({ args, from, to }) => {
  const isThreaded = args.includes("--jobs");

  function folderWithInput(bytes = repeated(from)) {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "in"), bytes);
    return cwd;
  }

  test.skipIf(!existsSync("/dev/full"))("says in one line that the disk is full", async () => {
    const cwd = folderWithInput();
    const full = openSync("/dev/full", "w");
    const children = [
      startCommand([...args, "in", "-o", "/dev/full"], { cwd }),
      startCommand([...args, "in"], { cwd, stdio: ["ignore", full, "pipe"] }),
    ];
    closeSync(full);
    for (const { code, stderr } of await Promise.all(children.map(outcomeOf))) {
      expect([code, stderr]).toEqual([1, expect.stringMatching(/^thriftstream: [^\n]*no space left[^\n]*\n$/)]);
    }
  });

  test("ends quietly when its reader leaves", async () => {
    const child = startCommand([...args, "in"], { cwd: folderWithInput() });
    let stderr = "";
    child.stderr.on("data", (chunk) => (stderr += chunk));
    await once(child.stdout, "readable");
    child.stdout.destroy();
    expect([await once(child, "close"), stderr]).toEqual([[0, null], ""]);
  });

  test("loses nothing to a slow reader of a pipe that is non-blocking", async () => {
    // Node makes a pipe non-blocking when it opens a socket on it, as a program that shares ours may have done.
    const preload = 'data:text/javascript,import net from "net"; new net.Socket({ fd: 1, readable: false })';
    const child = spawn(process.execPath, ["--import", preload, commandPath(), ...args, "in"], {
      cwd: folderWithInput(),
    });
    await once(child.stdout, "readable");
    await sleep(100);
    const { code, bytes } = await outcomeOf(child);
    expect([code, repeated(to).equals(bytes)]).toEqual([0, true]);
  });

  test.skipIf(isThreaded)("leaves the old file, and no other, after Ctrl-C", async () => {
    const cwd = folderWithInput("old");
    const child = startCommand([...args, "-o", "in"], { cwd });
    child.stdin.on("error", () => {}).write(from);
    await expect.poll(() => readdirSync(cwd), { timeout: 60_000 }).toHaveLength(2);
    child.kill("SIGINT");
    expect(await outcomeOf(child)).toMatchObject({ signal: "SIGINT", stderr: "" });
    expect([readdirSync(cwd), readFileSync(join(cwd, "in"), "utf8")]).toEqual([["in"], "old"]);
  });

  test("replaces its own input through a symbolic link, but not after bad data", async () => {
    const cwd = folderWithInput();
    symlinkSync("in", join(cwd, "link"));
    expect(await runProcess([...args, "in", "-o", "link"], { cwd })).toMatchObject({ code: 0, stderr: "" });
    expect(lstatSync(join(cwd, "link")).isSymbolicLink()).toBe(true);
    expect(readFileSync(join(cwd, "in")).equals(repeated(to))).toBe(true);

    const cut = repeated(from).subarray(0, -3);
    writeFileSync(join(cwd, "in"), cut);
    expect((await runProcess([...args, "in", "-o", "in"], { cwd })).code).toBe(1);
    expect([readdirSync(cwd).sort(), readFileSync(join(cwd, "in")).equals(cut)]).toEqual([["in", "link"], true]);
  });

  test.skipIf(isThreaded)("writes through /dev/stdout to a file that the shell appends to", async () => {
    const cwd = folderWithInput(from);
    writeFileSync(join(cwd, "out"), "old");
    const out = openSync(join(cwd, "out"), "a");
    const child = startCommand([...args, "in", "-o", "/dev/stdout"], { cwd, stdio: ["ignore", out, "pipe"] });
    closeSync(out);
    expect(await outcomeOf(child)).toMatchObject({ code: 0, stderr: "" });
    expect(concat([readFileSync(join(cwd, "out"))])).toEqual(concat([utf8("old"), to]));
  });

  test.skipIf(isThreaded)("names an output folder that does not exist", async () => {
    const cwd = folderWithInput(from);
    await expect(runHere(...args, join(cwd, "in"), "-o", join(cwd, "no/out"))).rejects.toThrow(join(cwd, "no/out"));
  });
});

test.skipIf(process.platform === "win32")("Ctrl-C cuts an append back", async () => {
  const file = join(scratchFolder(), "log");
  writeFileSync(file, log.binary);
  const child = startCommand(["encode", ...format, "--append", "-o", file]);
  child.stdin.write(log.json);
  await expect.poll(() => readFileSync(file).length, { timeout: 60_000 }).toBe(2 * log.binary.length);
  child.kill("SIGINT");
  expect([(await outcomeOf(child)).signal, concat([readFileSync(file)])]).toEqual(["SIGINT", log.binary]);
});
