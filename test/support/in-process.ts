// Lends this process to a command, since starting one for each case would take too long.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { Readable, Writable } from "node:stream";

/** Sets a property, and gives a function that puts the old one back. */
function replace(object, key, value) {
  const original = Object.getOwnPropertyDescriptor(object, key);
  Object.defineProperty(object, key, { value, configurable: true, writable: true });
  return () => Object.defineProperty(object, key, original);
}

const collector = (chunks) =>
  new Writable({
    write(chunk, _, done) {
      chunks.push(Buffer.from(chunk)); // A copy, since the command reuses its buffers.
      done();
    },
  });

async function lend(work, { input = "", cwd = process.cwd(), env = process.env }) {
  const [out, err] = [[], []];
  const { writeSync } = fs;
  function writeCollecting(fd, data, ...rest) {
    if (fd !== 1 && fd !== 2) return writeSync(fd, data, ...rest);
    const [offset = 0, length = data.length - offset] = rest;
    const chunk = Buffer.from(typeof data === "string" ? data : data.subarray(offset, offset + length));
    (fd === 1 ? out : err).push(chunk);
    return chunk.length;
  }
  const before = { cwd: process.cwd(), exitCode: process.exitCode };
  process.chdir(cwd);
  process.exitCode = undefined;
  const restorers = [
    replace(process, "stdin", Readable.from(input.length > 0 ? [Buffer.from(input)] : [], { objectMode: false })),
    replace(process, "stdout", collector(out)),
    replace(process, "stderr", collector(err)),
    replace(process, "env", env),
    replace(fs, "writeSync", writeCollecting),
  ];
  syncBuiltinESMExports();
  try {
    await work();
    await new Promise(setImmediate); // A process would wait for writes that the command did not await.
    return { code: process.exitCode ?? 0, out: Buffer.concat(out), err: Buffer.concat(err) };
  } finally {
    for (const restore of restorers) restore();
    syncBuiltinESMExports();
    process.chdir(before.cwd);
    process.exitCode = before.exitCode;
  }
}

let queue = Promise.resolve();

/** Runs `work` with standard streams, a working folder, an environment and an exit code of its own. Calls take turns. */
export function asProcess(work, options = {}) {
  const turn = queue.then(() => lend(work, options));
  queue = turn.catch(() => {});
  return turn;
}
