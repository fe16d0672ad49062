import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { WebSocketServer } from "ws";
import { toHttpListener } from "../../src/node/rpc/index.ts";
import { createFetchHandler, serveWebSocket } from "../../src/rpc/index.ts";
import { fixture, started, store } from "../rpc/support.ts";
import { projectWithPackage, root } from "../support/built-package.ts";
import { launchChromium } from "./programs.ts";

/** What the page runs. `call` returns the outcomes of a few calls, or the first failure. */
const app = `
  import { binary, compact, json, t } from "thriftstream";
  import { createClient, httpChannel, webSocketChannel } from "thriftstream/rpc";

  const NotFound = t.exception("NotFound", { key: t.field(1, t.string) });
  const Store = t.service("Store", {
    add: { args: { a: t.field(1, t.i32), b: t.field(2, t.i32) }, returns: t.i32 },
    find: { args: { key: t.field(1, t.string) }, returns: t.string, throws: { missing: t.field(1, NotFound) } },
  });

  globalThis.call = async ({ url, protocol, ...rest }) => {
    const options = { ...rest, protocol: { binary, compact, json }[protocol] };
    const channel = url.startsWith("ws") ? webSocketChannel(url, options) : httpChannel(url, options);
    let servedBy;
    const onHeaders = (headers) => (servedBy ??= headers.get("served-by"));
    const client = createClient(Store, channel, { timeoutMs: 60_000, onHeaders });
    try {
      const sums = await Promise.all([1, 2, 3].map((a) => client.add({ a, b: 10 })));
      return { sums, missing: await client.find({ key: "☃" }).catch((error) => error.value?.key), servedBy };
    } catch (error) {
      return error.code;
    } finally {
      await channel.close();
    }
  };
`;

const protocols = ["binary", "compact", "json"];
const outcomes = { sums: [11, 12, 13], missing: "☃" };
const context = {};

beforeAll(async () => {
  const project = projectWithPackage();
  const stdin = { contents: app, resolveDir: project };
  context.script = (await build({ stdin, bundle: true, platform: "browser", write: false })).outputFiles[0].text;

  const generated = join(project, "generated");
  mkdirSync(generated);
  execFileSync("thrift", ["--gen", "js:node,es6", "-out", generated, fixture("store.thrift")]);
  const outfile = join(generated, "apache.cjs");
  const contents =
    'module.exports = { thrift: require("thrift"), Store: require("./Store"), ...require("./store_types") };';
  writeFileSync(join(generated, "package.json"), '{ "type": "commonjs" }');
  const nodePaths = [join(root, "node_modules")];
  await build({
    stdin: { contents, resolveDir: generated },
    outfile,
    nodePaths,
    bundle: true,
    platform: "node",
    logLevel: "error",
  });
  context.apache = createRequire(outfile)(outfile);

  context.browser = await launchChromium();
  return () => context.browser.close();
});

/** A page on a port, and so an origin, of its own. */
async function openPage() {
  const port = await started(
    createServer((_, response) => response.writeHead(200, { "content-type": "text/html" }).end("<!doctype html>")),
  );
  const origin = `http://127.0.0.1:${port}`;
  const page = await context.browser.newPage();
  await page.goto(origin);
  await page.addScriptTag({ content: context.script });
  return { origin, call: (options) => page.evaluate((given) => globalThis.call(given), options) };
}

test.for(protocols)("Chromium calls the web server of npm's thrift from another origin, in %s", async (protocol) => {
  const { thrift, Store, NotFound } = context.apache;
  const { origin, call } = await openPage();
  const service = {
    processor: Store,
    protocol: { binary: thrift.TBinaryProtocol, compact: thrift.TCompactProtocol, json: thrift.TJSONProtocol }[
      protocol
    ],
    handler: { add: (a, b) => a + b, find: (key) => Promise.reject(new NotFound({ key })) },
  };
  const port = await started(thrift.createWebServer({ cors: { [origin]: true }, services: { "/": service } }));
  expect(await call({ url: `http://127.0.0.1:${port}/`, protocol, sendTimeout: false })).toEqual(outcomes);
  expect(await call({ url: `ws://127.0.0.1:${port}/`, protocol })).toEqual(outcomes);
  // Its answer to the preflight request does not allow `client_timeout`.
  expect(await call({ url: `http://127.0.0.1:${port}/`, protocol })).toBe("network-error");
});

test("Chromium calls our server from another origin, over HTTP and WebSocket", async () => {
  const [listed, other] = [await openPage(), await openPage()];
  let calls = 0;
  const { processor } = store({
    add({ a, b }, { responseHeaders }) {
      calls++;
      responseHeaders.set("served-by", "us");
      return a + b;
    },
  });
  const server = createServer(toHttpListener(createFetchHandler(processor, { cors: { origins: [listed.origin] } })));
  new WebSocketServer({ server }).on("connection", (socket) => serveWebSocket(processor, socket));
  const address = `127.0.0.1:${await started(server)}/`;

  expect([await other.call({ url: `http://${address}` }), calls]).toEqual(["network-error", 0]);
  for (const protocol of protocols) {
    const headers = { authorization: "Bearer token" };
    expect(await listed.call({ url: `http://${address}`, protocol, headers })).toEqual({ ...outcomes, servedBy: "us" });
    expect(await listed.call({ url: `ws://${address}`, protocol })).toEqual(outcomes);
  }
  expect(await listed.call({ url: `ws://${address}`, framing: "header" })).toEqual({ ...outcomes, servedBy: "us" });
});
