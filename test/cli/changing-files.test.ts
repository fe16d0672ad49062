// What happens to a file, or to the process, while a command runs.
import { once } from "node:events";
import { existsSync, readdirSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { openFile } from "../../src/node/file/open-file.ts";
import { readRange } from "../../src/node/file/ranges.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { AnyStruct } from "../../src/schema/any-struct.ts";
import { hex } from "../support/bytes.ts";
import { outcomeOf, runProcess, scratchFolder, startCommand } from "../support/command.ts";
import { collect } from "../support/streams.ts";
import { log, logFlags } from "./logs.ts";
import { fileOf } from "./support.ts";

const decode = ["decode", ...logFlags, "--protocol", "compact"];
const repeated = (record, count) => Buffer.alloc(record.length * count, record);
const longLog = (letter) => hex(`16 0a 15 04 18 78 "${letter.repeat(120)}" 00`);
const COUNT = 100_000;

/** Runs `change` once the command has begun to print, and is held up by its unread output. */
async function decodeWhile(args, change) {
  const child = startCommand([...decode, ...args]);
  await once(child.stdout, "readable");
  change();
  return outcomeOf(child);
}

test("--jobs keeps to the file that it opened, when another takes its name", async () => {
  const [file, other] = ["a", "b"].map((letter) => fileOf(repeated(longLog(letter), COUNT)));
  const { code, stdout } = await decodeWhile(["--jobs", "2", file], () => renameSync(other, file));
  expect([code, stdout.split("\n").length - 1, stdout.includes("bbb")]).toEqual([0, COUNT, false]);
});

test.for(["1", "2"])("a file that is truncated between records is an error, with --jobs %s", async (jobs) => {
  const file = fileOf(repeated(longLog("a"), COUNT));
  const cut = () => truncateSync(file, longLog("a").length * 0.9 * COUNT);
  const { code, stderr } = await decodeWhile(["--jobs", jobs, file], cut);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^thriftstream: Cannot read .*truncated to \d+ bytes.*\n$/),
  ]);
});

test("openFile and readRange fail if the file is truncated", async () => {
  const file = fileOf(repeated(log.compact, COUNT));
  const range = readRange(AnyStruct, file, { start: 0, end: log.compact.length * COUNT }, { protocol: compact });
  const stream = openFile(file);
  const reader = stream.getReader();
  await reader.read();
  reader.releaseLock();
  truncateSync(file, log.compact.length * 50_000);
  await expect(collect(stream)).rejects.toMatchObject({
    code: "end-of-file",
    message: expect.stringContaining("truncated"),
  });
  await expect(collect(range)).rejects.toMatchObject({
    code: "end-of-file",
    message: expect.stringContaining("truncated"),
  });
});

test("Ctrl-C stops a count of many small files", async () => {
  const folder = scratchFolder();
  const [file, output] = [join(folder, "small"), join(folder, "out")];
  writeFileSync(file, repeated(log.compact, 50_000));
  // The marker is printed when the command begins to listen for the signal.
  const announce = 'process.on("newListener", (name) => name === "SIGINT" && process.stderr.write("ready"))';
  const env = { ...process.env, NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(announce)}` };
  const child = startCommand([...decode, "--count", "-o", output, ...Array(3000).fill(file)], { env });
  await once(child.stderr, "readable");
  await vi.waitFor(() => expect(child.kill("SIGINT") && child.signalCode).not.toBe(null), { timeout: 5000 });
  expect([child.signalCode, existsSync(output), readdirSync(folder)]).toEqual(["SIGINT", false, ["small"]]);
});

test.for(['throw new Error("out of luck")', "process.exit(7)"])(
  "a worker that dies of %s gets one line",
  async (death) => {
    const preload = join(scratchFolder(), "die.cjs");
    writeFileSync(preload, `if (!require("node:worker_threads").isMainThread) ${death};`);
    const env = { ...process.env, NODE_OPTIONS: `--require=${JSON.stringify(preload)}` };
    const { code, stderr } = await runProcess([...decode, "--jobs", "2", fileOf(repeated(longLog("a"), 30_000))], {
      env,
    });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^thriftstream: .*A worker thread of --jobs died: .*(luck|7)\n$/),
    ]);
  },
);
