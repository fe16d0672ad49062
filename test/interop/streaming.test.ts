import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import { binary, compact, json } from "../../src/index.ts";
import {
  createClient,
  createFetchHandler,
  createProcessor,
  httpChannel,
  streamed,
  withStreams,
} from "../../src/rpc/index.ts";
import { all, rowsUpTo } from "../rpc/streaming/support.ts";
import { listen, listenHttp, open, started } from "../rpc/support.ts";
import { generate, setupsOf } from "./rpc-support.ts";

const idl = join(import.meta.dirname, "streaming.thrift");
const Table = withStreams(parseIdl(readFileSync(idl)).service("Table"), { upload: "rows", download: "success" });
/** More than two chunks. */
const COUNT = 400;
/** Asks for a result whose producer gives one row too many, after all the promised ones have been sent. */
const BROKEN = -1;
const rows = [...rowsUpTo(COUNT)];

async function* oneTooMany() {
  yield* rows;
  await new Promise((resolve) => setTimeout(resolve, 10));
  yield rows[0];
}

async function ourServer({ transport }) {
  const handlers = {
    upload: async (args) => expect(await all(args.rows)).toEqual(rows) && COUNT,
    download: ({ count }) => streamed(COUNT, count === BROKEN ? oneTooMany() : rows),
  };
  const processor = createProcessor(Table, handlers, { onError() {} });
  if (transport === "http") return Number(new URL(await listenHttp(createFetchHandler(processor))).port);
  return (await listen(processor, { compression: transport === "framed-zlib" ? "zlib" : "none" })).port;
}

/** Their `upload` returns how many uploads have run. */
async function callTheirServer({ protocol: name, transport, chunked }, port) {
  const protocol = { binary, compact, json }[name];
  const stack = transport === "framed-zlib" ? { compression: transport } : { framing: transport };
  const channel =
    transport === "http"
      ? httpChannel(`http://127.0.0.1:${port}/`, { protocol, chunked })
      : await open({ port, protocol, ...stack });
  const client = createClient(Table, channel, { timeoutMs: 20_000 });
  expect(await all(await client.download({ count: COUNT }))).toEqual(rows);
  await expect(client.upload({ name: "a", rows: streamed(COUNT, oneTooMany()) })).rejects.toThrow("more elements");
  await expect(client.upload({ name: "a", rows: streamed(COUNT + 1, rows) })).rejects.toThrow("only 400 elements");
  expect(await client.upload({ name: "a", rows: streamed(COUNT, rows) })).toBe(1);
}

describe("Apache's Python library", () => {
  const generated = generate("py", idl);
  const argsFor = (role, setups) => [
    join(import.meta.dirname, "streaming.py"),
    role,
    generated,
    JSON.stringify(setups),
  ];
  const setups = [
    ...setupsOf(["binary", "compact", "json"], ["none", "framed", "http"]),
    ...setupsOf(["binary"], ["header", "framed-header", "framed-zlib"]),
  ];

  test("calls our streaming server", async () => {
    const served = await Promise.all(setups.map(async (setup) => ({ ...setup, port: await ourServer(setup) })));
    const { stdout } = await promisify(execFile)("/usr/bin/python3", argsFor("client", served));
    expect(JSON.parse(stdout)).toEqual(setups.map(() => ({ upload: COUNT, download: true, broken: "raised" })));
  });

  describe("serves our streaming client", () => {
    let ports = [];
    beforeAll(async () => {
      const python = spawn("/usr/bin/python3", argsFor("serve", setups), { stdio: ["pipe", "pipe", "inherit"] });
      const [line] = await Promise.race([once(python.stdout, "data"), once(python, "exit")]);
      ports = JSON.parse(line);
      return () => python.kill();
    });

    test.for(setups)("$title", (setup) => callTheirServer({ ...setup, chunked: false }, ports[setups.indexOf(setup)]));
  });
});

describe("npm's thrift", () => {
  const generated = generate("js:node,es6", idl);
  writeFileSync(join(generated, "package.json"), '{ "type": "commonjs" }');
  symlinkSync(join(import.meta.dirname, "../../node_modules"), join(generated, "node_modules"), "junction");
  const require = createRequire(join(generated, "package.json"));
  const [thrift, TheirTable, { Row }] = ["thrift", "./Table.js", "./streaming_types.js"].map((name) => require(name));
  const theirRows = rows.map((row) => new Row(row));
  const optionsOf = ({ protocol, transport }) => ({
    transport: transport === "framed" ? thrift.TFramedTransport : thrift.TBufferedTransport,
    protocol: protocol === "binary" ? thrift.TBinaryProtocol : thrift.TCompactProtocol,
  });
  const setups = setupsOf(["binary", "compact"], ["none", "framed", "http"]);

  test.for(setups)("calls our streaming server: $title", async (setup) => {
    const isHttp = setup.transport === "http";
    const connection = thrift[isHttp ? "createHttpConnection" : "createConnection"](
      "127.0.0.1",
      await ourServer(setup),
      optionsOf(setup),
    );
    const client = thrift[isHttp ? "createHttpClient" : "createClient"](TheirTable, connection);
    const lost = new Promise((resolve) => connection.on("error", resolve).on("close", resolve));
    if (!isHttp) onTestFinished(() => void connection.end());
    expect(await client.upload("a", theirRows)).toBe(COUNT);
    expect(await client.download(COUNT)).toEqual(theirRows);
    // It leaves a call pending when the connection is lost.
    const broken = client.download(BROKEN).then(
      () => "succeeded",
      () => "failed",
    );
    expect(await Promise.race([broken, lost.then(() => "failed")])).toBe("failed");
  });

  test.for(setups)("serves our streaming client: $title", async (setup) => {
    let uploads = 0;
    const handler = {
      upload: (_, uploaded) => expect(uploaded).toEqual(theirRows) && ++uploads,
      download: (count) => theirRows.slice(0, count),
    };
    const server =
      setup.transport === "http"
        ? thrift.createWebServer({ services: { "/": { ...optionsOf(setup), processor: TheirTable, handler } } })
        : thrift.createServer(TheirTable, handler, optionsOf(setup));
    await callTheirServer(setup, await started(server.on("error", () => {})));
  });
});
