import { once } from "node:events";
import { createServer } from "node:http";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { compact, t } from "../../src/index.ts";
import { readFiles } from "../../src/node/index.ts";
import { log, logFlags } from "../cli/logs.ts";
import { runCommand } from "../support/command.ts";
import { collect, collectUntilError } from "../support/streams.ts";

const Log = t.struct("Log", { message: t.optional(3, t.string) });
const file = Buffer.alloc(100 * log.compact.length, log.compact);
const read = (url, options) => readFiles(Log, url, { protocol: compact, ...options });

/** Gives the URL of a server that passes each request, and how many came before it, to `answer`. */
async function serve(answer) {
  let count = 0;
  const server = createServer((request, response) => answer(request, response, count++)).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://me:s%C3%A9cret@127.0.0.1:${server.address().port}/logs.bin?token=hush#part`;
}

/** Sends `length` bytes of what was asked for, and drops the connection if there is more. */
function sendSome({ headers }, response, length, validators) {
  const isResumed = headers.range && Object.values(validators).includes(headers["if-range"]);
  const start = isResumed ? Number(/\d+/.exec(headers.range)[0]) : 0;
  const range = isResumed && { "content-range": `bytes ${start}-${file.length - 1}/${file.length}` };
  response.writeHead(isResumed ? 206 : 200, { "content-length": file.length - start, ...validators, ...range });
  if (start + length >= file.length) response.end(file.subarray(start));
  else response.write(file.subarray(start, start + length), () => setTimeout(() => response.destroy(), 30));
}

test("logs in with the URL's password, and names the file without it", async () => {
  const seen = [];
  const url = await serve((request, response) => {
    seen.push(request.url, request.headers.authorization);
    response.end(gzipSync(file));
  });
  const entries = await collect(read(new URL(url)).entries());
  expect(seen).toEqual(["/logs.bin?token=hush", `Basic ${Buffer.from("me:sécret").toString("base64")}`]);
  expect([entries.length, entries[0].file]).toEqual([100, `http://${new URL(url).host}/logs.bin`]);
});

test.for([{ etag: '"1"' }, { "last-modified": "Tue, 01 Dec 2026 00:00:00 GMT" }])(
  "resumes by %o",
  async (validators) => {
    const url = await serve((request, response) => sendSome(request, response, 400, validators));
    expect(await collect(read(url))).toEqual(Array(100).fill({ message: "hi" }));
  },
);

test.for([
  ["the file has changed", (count) => ({ etag: `"${count}"` }), "has changed"],
  ["the server names no version", () => ({}), "no way to resume"],
  ["the version is weak", () => ({ etag: 'W/"1"' }), "no way to resume"],
])("does not resume if %s", async ([, validatorsOf, reason]) => {
  const url = await serve((request, response, count) => sendSome(request, response, 400, validatorsOf(count)));
  const { items, error } = await collectUntilError(read(url));
  expect([items.length, error.name, error.message]).toEqual([44, "TransportError", expect.stringContaining(reason)]);
  expect(inspect(error, { depth: 9 })).not.toMatch(/cret|hush/);
});

test("gives up on a server that keeps failing", async () => {
  const url = await serve((request, response, count) =>
    count === 0 ? sendSome(request, response, 400, { etag: '"1"' }) : response.writeHead(503).end(),
  );
  await expect(collect(read(url))).rejects.toThrow("lost after 400 bytes, and resuming failed");
});

test("the command shows no password or query in an error", async () => {
  const missing = await serve((_, response) => response.writeHead(404).end());
  const damaged = await serve((_, response) => response.end(file.subarray(0, 20)));
  const dropped = await serve((request) => request.destroy());
  const invalid = "http://me:secret@[bad/?token=hush";
  for (const [url, text] of [
    [missing, "answered 404"],
    [damaged, "/logs.bin: Cannot decode"],
    [dropped, "request failed"],
    [invalid, "not a valid one"],
  ]) {
    const { code, stderr } = await runCommand(["decode", ...logFlags, "--protocol", "compact", url]);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(text)]);
    expect(stderr).not.toMatch(/cret|hush/);
  }
});

test.for(["an early exit", "an abort"])("%s ends a download that has stalled", async (ending) => {
  const closings = [];
  const url = await serve((_, response) => {
    closings.push(once(response, "close"));
    response.write(log.compact);
  });
  const stopper = new AbortController();
  const records = read(url, { signal: stopper.signal })[Symbol.asyncIterator]();
  await records.next();
  const pending = records.next().catch((reason) => ({ reason }));
  if (ending === "an abort") stopper.abort("enough");
  else await records.return();
  expect(await pending).toEqual(ending === "an abort" ? { reason: "enough" } : { done: true });
  await closings[0];
});
