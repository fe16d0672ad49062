import { createServer } from "node:https";
import { expect, test } from "vitest";
import { toHttpListener } from "../../src/node/rpc/index.ts";
import { createFetchHandler, multiplex } from "../../src/rpc/index.ts";
import { clientPem, fixture, listen, scripted, serverPem, started, store } from "../rpc/support.ts";
import { runCommand } from "../support/command.ts";

const call = (target, args, options) =>
  runCommand(["call", target, ...args, "--idl", fixture("store.thrift"), "--service", "Store"], options);
const at = ({ port }) => `127.0.0.1:${port}`;
const failure = (code, text) => ({ code, stdout: "", stderr: expect.stringMatching(`^thriftstream: .*${text}.*\n$`) });

const tls = { key: serverPem, cert: serverPem, ca: clientPem, requestCert: true };
const tlsFlags = ["--ca", fixture("server.pem"), "--cert", fixture("client.pem")];
function find(_, { headers, responseHeaders, connection }) {
  responseHeaders.set("note", "a\tb");
  return `${headers.get("token")} ${connection.tls.subject.CN}`;
}

test("takes JSON from standard input, and prints the result exactly", async () => {
  const item = '{"id":"9007199254740993","name":"☃","data":"AP8=","kind":"FANCY"}';
  const server = await listen(multiplex({ Shop: store().processor }));
  const run = await call(at(server), ["echo", "-", "--multiplex", "Shop"], { input: `{"item":${item}}` });
  expect(run).toMatchObject({ code: 0, stdout: `${item}\n`, stderr: "" });
});

test("prints a declared exception as JSON, and fails", async () => {
  const run = await call(at(await listen(store().processor)), ["find", '{"key":"k"}', "--protocol", "json"]);
  expect(run).toMatchObject({ code: 1, stdout: '{"missing":{"key":"k"}}\n' });
  expect(run.stderr).toBe("thriftstream: find threw NotFound: k\n");
});

test("has TLS and headers on a socket and over HTTP", async () => {
  const { processor } = store({ find });
  const httpPort = await started(createServer(tls, toHttpListener(createFetchHandler(processor))));
  const args = ["find", "-H", "token: a:b", "--show-headers", ...tlsFlags];
  const runs = await Promise.all([
    call(at(await listen(processor, { tls })), [...args, "--framing", "header", "--protocol", "compact"]),
    call(`https://127.0.0.1:${httpPort}/`, args),
  ]);
  const stderr = expect.stringContaining("note: a\\u0009b\n");
  for (const run of runs) expect(run).toMatchObject({ code: 0, stdout: '"a:b test-client"\n', stderr });
});

test.for([
  ["an undeclared error", ["crash"], failure(1, "internal-error")],
  ["wrong arguments", ["add", '{"a":"x"}'], failure(1, "add_args.a")],
  ["a misspelt method", ["ecko"], failure(2, "did you mean echo")],
  ["a header that would be dropped", ["ping", "-H", "a: b"], failure(2, "--framing header")],
])("reports %s in one line", async ([, args, outcome]) => {
  expect(await call(at(await listen(store().processor)), args)).toMatchObject(outcome);
});

test("gives up on a silent server", async () => {
  const port = await scripted(() => {});
  expect(await call(at({ port }), ["ping", "--timeout", "0.1"])).toMatchObject(failure(1, "--timeout"));
});
