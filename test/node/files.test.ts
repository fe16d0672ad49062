import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createFile, discardUnfinishedFiles } from "../../src/node/file/create-file.ts";
import { openFile } from "../../src/node/file/open-file.ts";
import { noise, same } from "../framing/support.ts";
import { concat, utf8 } from "../support/bytes.ts";
import { collect, sleep, trackedSource } from "../support/streams.ts";

const onLinux = process.platform === "linux";
const data = noise(200_000);
let folder = "";
let path = "";

const textOf = (name) => fs.readFileSync(name, "utf8");
const readAll = async (name, options) => concat(await collect(openFile(name, options)));
const write = (name, text, options) => trackedSource([utf8(text)]).stream.pipeTo(createFile(name, options));

/** The files in the test's folder that this process has open. */
function openHandles() {
  if (!onLinux) return [];
  const links = fs.readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`);
  const targets = links.filter((link) => fs.existsSync(link)).map((link) => fs.readlinkSync(link));
  return targets.filter((target) => target.startsWith(folder));
}

beforeEach(() => {
  folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "files-")));
  path = join(folder, "file");
});

afterEach(() => {
  expect(openHandles()).toEqual([]);
  fs.rmSync(folder, { recursive: true });
});

describe("openFile", () => {
  test.for([
    {},
    { start: 70_000 },
    { end: 65_536 },
    { start: 5, end: 131_077 },
    { start: 9, end: 9 },
    { start: 300_000 },
    { start: 5, end: 199_999, follow: true },
  ])("reads %j", async (options) => {
    fs.writeFileSync(path, data);
    expect(same(await readAll(pathToFileURL(path), options), data.subarray(options.start, options.end))).toBe(true);
  });

  test("opens nothing before the first read, and names what it cannot read", async () => {
    const stream = openFile(path);
    await sleep(5);
    fs.writeFileSync(path, "late");
    expect(await collect(stream)).toEqual([utf8("late")]);
    await expect(readAll(`${path}.x`)).rejects.toMatchObject({ code: "ENOENT", path: `${path}.x` });
    await expect(readAll(folder)).rejects.toMatchObject({ code: "EISDIR", message: expect.stringContaining(folder) });
    expect(() => openFile(path, { start: 2, end: 1 })).toThrow(RangeError);
    expect(() => openFile(undefined)).toThrow(TypeError);
  });

  test("closes the file on cancel, and on an abort while nobody reads", async () => {
    fs.writeFileSync(path, data);
    for await (const _ of openFile(path)) break;
    expect(openHandles()).toEqual([]);
    const controller = new AbortController();
    const reader = openFile(path, { signal: controller.signal }).getReader();
    await reader.read();
    controller.abort("stop");
    await expect(reader.closed).rejects.toBe("stop");
    await expect(readAll(path, { signal: controller.signal })).rejects.toBe("stop");
  });

  test("follows a growing file until it is cancelled", async () => {
    fs.writeFileSync(path, "one");
    const reader = openFile(path, { follow: true }).getReader();
    expect((await reader.read()).value).toEqual(utf8("one"));
    const next = reader.read();
    await sleep(10);
    await write(path, "two", { append: true });
    expect((await next).value).toEqual(utf8("two"));
    reader.read();
    await sleep(10);
    await reader.cancel();
  });

  test.for([
    { name: "truncated", change: () => fs.truncateSync(path, 1) },
    { name: "rewritten", change: () => fs.writeFileSync(path, "another, longer") },
    { name: "removed", change: () => fs.rmSync(path) },
  ])("fails when the file that it follows is $name", async ({ name, change }) => {
    fs.writeFileSync(path, "one");
    const reader = openFile(path, { follow: true }).getReader();
    await reader.read();
    change();
    await expect(reader.read()).rejects.toThrow(name);
  });

  test.for([{ isRecreated: true }, { isRecreated: false }])("reads a rotated log out, then fails: %j", async (how) => {
    fs.writeFileSync(path, "one");
    const reader = openFile(path, { follow: true }).getReader();
    await reader.read();
    fs.appendFileSync(path, "two");
    fs.renameSync(path, `${path}.1`);
    if (how.isRecreated) fs.writeFileSync(path, "new");
    expect((await reader.read()).value).toEqual(utf8("two"));
    await expect(reader.read()).rejects.toThrow("it was renamed");
  });
});

describe("createFile", () => {
  test("appears only once whole, even if empty", async () => {
    const writer = createFile(path).getWriter();
    await writer.write(data);
    expect(fs.existsSync(path)).toBe(false);
    await writer.close();
    expect(same(fs.readFileSync(path), data)).toBe(true);
    await createFile(path).close();
    expect([fs.readdirSync(folder), textOf(path)]).toEqual([["file"], ""]);
  });

  describe.for([{ append: false }, { append: true }])("with %j", (options) => {
    test.for([
      { name: "an abort", fail: (writer) => writer.abort() },
      { name: "a chunk that is not bytes", fail: (writer) => expect(writer.write("x")).rejects.toThrow(TypeError) },
      {
        name: "the clean-up for signals",
        fail(writer) {
          discardUnfinishedFiles();
          return expect(writer.close()).rejects.toThrow(/discarded/);
        },
      },
    ])("$name leaves things as they were", async ({ fail }) => {
      fs.writeFileSync(path, "old");
      for (const name of [path, `${path}.new`]) {
        const writer = createFile(name, options).getWriter();
        await writer.write(data);
        await fail(writer);
      }
      expect([fs.readdirSync(folder), textOf(path)]).toEqual([["file"], "old"]);
    });

    test("may name the file being read", async () => {
      fs.writeFileSync(path, data);
      await openFile(path).pipeTo(createFile(path, options));
      expect(same(fs.readFileSync(path), options.append ? concat([data, data]) : data)).toBe(true);
    });
  });

  test("a failed append spares what someone else has appended", async () => {
    const writer = createFile(path, { append: true }).getWriter();
    await writer.write(utf8("ours "));
    fs.appendFileSync(path, "theirs");
    await writer.abort();
    expect(textOf(path)).toBe("ours theirs");
  });

  test.runIf(onLinux)("writes through links, dangling ones too, and keeps the mode", async () => {
    const link = join(folder, "link");
    fs.symlinkSync("file", link);
    await write(link, "one");
    fs.chmodSync(path, 0o646);
    await write(link, "two");
    expect([fs.readlinkSync(link), textOf(path), fs.statSync(path).mode & 0o777]).toEqual(["file", "two", 0o646]);
    fs.symlinkSync("loop", join(folder, "loop"));
    await expect(write(join(folder, "loop"), "x")).rejects.toMatchObject({ code: "ELOOP" });
  });

  test("errors name the caller's path", async () => {
    const missing = join(folder, "no", "file");
    await expect(write(missing, "x")).rejects.toThrow(`ENOENT: no such file or directory, open '${missing}'`);
    await expect(write(folder, "x")).rejects.toMatchObject({ code: "EISDIR", path: folder });
    await expect(write(`${path}/`, "x")).rejects.toMatchObject({ path: `${path}/` });
    expect(fs.readdirSync(folder)).toEqual([]);
  });
});

const hasShellTools = ["cat", "head", "mkfifo"].every((tool) => !spawnSync(tool, ["--version"]).error);

describe.runIf(onLinux && hasShellTools)("pipes, devices and processes", () => {
  let library = "";
  beforeAll(() => {
    library = join(fs.mkdtempSync(join(tmpdir(), "files-library-")), "files.mjs");
    const contents = 'export * from "./open-file.ts"; export * from "./create-file.ts";';
    const resolveDir = join(import.meta.dirname, "../../src/node/file");
    buildSync({ stdin: { contents, resolveDir }, bundle: true, platform: "node", format: "esm", outfile: library });
  });
  afterAll(() => fs.rmSync(join(library, ".."), { recursive: true }));

  /** In the shell `command`, `run` stands for Node running `program`. */
  function shell(command, program, input = "") {
    const PROGRAM = `const { openFile, createFile } = await import(process.env.LIBRARY); ${program}`;
    const env = { ...process.env, NODE: process.execPath, LIBRARY: library, PROGRAM };
    const script = `run() { "$NODE" --input-type=module -e "$PROGRAM"; }; ${command}`;
    return spawnSync("sh", ["-c", script], { cwd: folder, env, input, encoding: "utf8", timeout: 60_000 });
  }

  test("a named pipe works from both ends, whichever opens first", async () => {
    execFileSync("mkfifo", [path]);
    const send = () => trackedSource([data]).stream.pipeTo(createFile(path));
    const receive = async () => expect(same(await readAll(path, { start: 3 }), data.subarray(3))).toBe(true);
    await Promise.all([send(), sleep(30).then(receive)]);
    await Promise.all([receive(), sleep(30).then(send)]);
    expect(fs.statSync(path).isFIFO()).toBe(true);
  });

  test("waiting on an idle pipe can be aborted at either end", async () => {
    execFileSync("mkfifo", [path]);
    await expect(readAll(path, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({ name: "TimeoutError" });
    const writer = createFile(path).getWriter();
    const written = expect(writer.write(data)).rejects.toThrow(/abort/i);
    await sleep(10);
    await Promise.all([writer.abort(), written]);
  });

  test("devices are used in place", async () => {
    expect(await readAll("/dev/zero", { start: 2, end: 5 })).toEqual(new Uint8Array(3));
    await write("/dev/null", "x");
    await expect(write("/dev/full", "x")).rejects.toMatchObject({ code: "ENOSPC", path: "/dev/full" });
  });

  test.for(["run", "cat | run | cat", "cat >in; run <in >out; cat out"])("standard streams: %s", (command) => {
    const program = 'await openFile("/dev/stdin").pipeTo(createFile("/dev/stdout")); console.log("!");';
    expect(shell(command, program, "hello")).toMatchObject({ stdout: "hello!\n", stderr: "", status: 0 });
  });

  test("a descriptor keeps its place in a file, and stays open", () => {
    const copy = (name) => `await openFile("in").pipeTo(createFile("${name}"));`;
    const program = ["/dev/stdout", "/dev/fd/3", "/dev/fd/3"].map(copy).join("");
    expect(shell("printf a >in; printf old >file; run >>file 3>>file; cat file", program).stdout).toBe("oldaaa");
  });

  test.for([false, true])("running out of room or exiting leaves nothing behind (append: %s)", (append) => {
    fs.writeFileSync(path, "old");
    const program = `
      const write = (name, length) => createFile(name, { append: ${append} }).getWriter().write(new Uint8Array(length));
      await write("file", 1e6).catch((error) => console.log(error.message));
      await write("file", 10);
      write("new", 10);
      setImmediate(() => process.exit(3));`;
    const result = shell("ulimit -f 8; run", program);
    expect(result).toMatchObject({ stdout: "EFBIG: file too large, write 'file'\n", stderr: "", status: 3 });
    expect([fs.readdirSync(folder), textOf(path)]).toEqual([["file"], "old"]);
  });

  test("a closed standard output is one EPIPE, and never unhandled", () => {
    const program = `
      await openFile("/dev/zero").pipeTo(createFile("/dev/stdout")).catch((error) => console.error(error.code));`;
    expect(shell("run | head -c 1", program)).toMatchObject({ stdout: "\0", stderr: "EPIPE\n" });
  });
});
