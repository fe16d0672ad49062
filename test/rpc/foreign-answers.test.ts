import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { binary, compact, decodeMessage, encodeMessage, HeaderReader, json } from "../../src/index.ts";
import { connect } from "../../src/node/rpc/index.ts";
import { createClient, createFetchHandler, httpChannel, multiplex } from "../../src/rpc/index.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { runCommand, scratchFolder } from "../support/command.ts";
import { sleep } from "../support/streams.ts";
import {
  clientOf,
  fixture,
  framed,
  listen,
  listenHttp,
  message,
  open,
  Store,
  scripted,
  started,
  store,
} from "./support.ts";

const hi = (options) => message("find", { success: "hi" }, { type: "reply", ...options });
const exception = (text, { seqId = 0, protocol = binary } = {}) =>
  encodeMessage(Store, { name: "", type: "exception", seqId, body: { message: text, type: 6 } }, { protocol });
const ttHeader = hex(
  '00 00 00 1f 10 00 00 00 00 00 00 01 00 01 00 00 00 00 80 01 00 01 00 00 00 04 "ping" 00 00 00 01 00',
);
const saslRefusal = hex('04 00 00 00 13 "Invalid status -128"');

const socketAnswering = (bytes) => scripted((socket) => socket.end(bytes));
async function httpAnswering(body, status = 200) {
  const port = await started(
    createServer((request, response) => request.resume().on("end", () => response.writeHead(status).end(body))),
  );
  return `http://127.0.0.1:${port}/`;
}
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe("bytes after the message in an HTTP body", () => {
  test.for([binary, compact, json])("are ignored at both ends in $name", async (protocol) => {
    const channel = httpChannel(await httpAnswering(concat([hi({ protocol }), hex("00 7d")])), { protocol });
    expect(await createClient(Store, channel).find()).toBe("hi");

    const body = concat([message("add", { a: 1, b: 2 }, { protocol }), hex("00 7d")]);
    const response = await createFetchHandler(store().processor)(
      new Request("http://localhost", { method: "POST", body }),
    );
    expect(decodeMessage(Store, new Uint8Array(await response.arrayBuffer()), { protocol }).body).toEqual({
      success: 3,
    });
  });

  test("are not passed on by a proxy, where they would begin the next message", async () => {
    const upstream = await open({ port: (await listen(store().processor)).port, reconnect: false });
    const url = await listenHttp(createFetchHandler(multiplex({}, { fallback: (bytes) => upstream.send(bytes) })));
    for (const a of [1, 2]) {
      const response = await fetch(url, { method: "POST", body: concat([message("add", { a, b: 0 }), hex("ff")]) });
      const reply = decodeMessage(Store, new Uint8Array(await response.arrayBuffer()), { protocol: binary });
      expect(reply.body).toEqual({ success: a });
    }
  });
});

describe("a reply with another sequence id", () => {
  const busy = { name: "ApplicationError", code: "internal-error", message: "Too busy" };

  test.for([
    ["none", exception("Too busy")],
    ["framed", framed(exception("Too busy", { seqId: -7 }))],
    ["header", exception("Too busy", { protocol: compact })],
  ])("is the only call's exception, with the framing %s", async ([framing, answer]) => {
    await expect((await clientOf({ port: await socketAnswering(answer) }, { framing })).find()).rejects.toMatchObject(
      busy,
    );
  });

  test("is the call's own over HTTP", async () => {
    const find = async (answer) => createClient(Store, httpChannel(await httpAnswering(answer))).find();
    await expect(find(exception("Too busy"))).rejects.toMatchObject(busy);
    expect(await find(hi({ seqId: 99 }))).toBe("hi");
  });

  test("is the only call's result if the id is 0", async () => {
    const client = await clientOf({ port: await scripted((socket) => socket.write(hi({ seqId: 0 }))) });
    expect([await client.find(), await client.find()]).toEqual(["hi", "hi"]);
  });

  test("is given to none of several calls, though they all show its text", async () => {
    const client = await clientOf({ port: await socketAnswering(exception("Too busy")) });
    const failure = { code: "bad-sequence-id", message: expect.stringContaining("Too busy"), cause: busy };
    expect(await Promise.all([client.find(), client.find()].map(failureOf))).toMatchObject([failure, failure]);
  });
});

describe("an answer that is not Thrift is named", () => {
  const answers = [
    [utf8("HTTP/1.1 400 Bad Request\r\n\r\n"), 'an HTTP response, "HTTP/1.1 400 Bad Request"'],
    [utf8("SSH-2.0-OpenSSH_9.2\r\n"), 'the text "SSH-2.0-OpenSSH_9.2"'],
    [utf8("-ERR unknown command\r\n"), "-ERR unknown command"],
    [utf8("<html>\n<h1>Sign in</h1>"), "<html> <h1>Sign in</h1>"],
    [hex("15 03 03 00 02 02 46"), "a TLS alert"],
    [hex("00 00 06 04 00 00 00 00 00 00 05 00 00 40 00"), "HTTP/2"],
    [ttHeader, "TTHeader"],
  ];

  test.for(answers.map(([bytes, name]) => ({ bytes, name })))("$name", async ({ bytes, name }) => {
    const port = await socketAnswering(bytes);
    await expect((await clientOf({ port })).find()).rejects.toThrow(name);
    await expect(connect({ port, sasl: { user: "u", password: "p" } })).rejects.toThrow(name);
    await expect(createClient(Store, httpChannel(await httpAnswering(bytes))).find()).rejects.toThrow(name);
  });

  test("a Thrift message in place of a login's answer", async () => {
    const port = await socketAnswering(exception("What?"));
    await expect(connect({ port, sasl: { user: "u", password: "p" } })).rejects.toThrow("may need no login");
  });

  test.for([saslRefusal.length, 4, 7])("a SASL refusal that is split after %i bytes", async (cut) => {
    const port = await scripted(async (socket) => {
      socket.setNoDelay().write(saslRefusal.subarray(0, cut));
      await sleep(5);
      socket.end(saslRefusal.subarray(cut));
    });
    await expect((await clientOf({ port })).find()).rejects.toMatchObject({
      code: "authentication-failed",
      message: 'The server expects a login by SASL, and said "Invalid status -128"',
    });
  });

  test("but a cut reply in JSON is still a cut reply", async () => {
    const port = await socketAnswering(hi({ protocol: json }).subarray(0, 20));
    await expect((await clientOf({ port }, { protocol: json })).find()).rejects.toMatchObject({ code: "end-of-file" });
  });

  test("TTHeader, by a server and by a reader of THeader", async () => {
    const response = await createFetchHandler(store().processor)(
      new Request("http://localhost", { method: "POST", body: ttHeader }),
    );
    expect([response.status, await response.text()]).toEqual([400, expect.stringContaining("TTHeader")]);
    await expect(new HeaderReader(ttHeader).read()).rejects.toThrow("TTHeader");
  });
});

describe("an HttpError", () => {
  const failureAt = async (url) => failureOf(createClient(Store, httpChannel(url)).find());

  test("shows the exception in its body", async () => {
    const error = await failureAt(await httpAnswering(exception("Token expired"), 401));
    expect(error).toMatchObject({ name: "HttpError", status: 401, sent: true, cause: { message: "Token expired" } });
    expect(error.message).toBe('The server answered 401 Unauthorized, expected 200, and said "Token expired"');
  });

  test("keeps the start of a long body, and shows no control characters", async () => {
    const long = await failureAt(await httpAnswering("Sorry. ".repeat(20_000), 502));
    expect([long.body.length, long.message]).toEqual([65_536, expect.stringMatching(/said "Sorry\. .{0,200}…$/)]);
    expect((await failureAt(await httpAnswering("\x1b[2J", 500))).message).toMatch(/expected 200$/);
  });

  test("does not wait for a body that stalls", async () => {
    const port = await started(createServer((_, response) => response.writeHead(503).write("Down")));
    expect(await failureAt(`http://127.0.0.1:${port}/`)).toMatchObject({ status: 503, body: utf8("Down") });
  });
});

describe("the command", () => {
  const idl = ["--idl", fixture("store.thrift")];
  const call = (target, ...flags) => runCommand(["call", target, "find", ...idl, "--service", "Store", ...flags]);
  const at = async (answer) => `127.0.0.1:${await socketAnswering(answer)}`;

  test("replaces invalid text with --utf8 replace", async () => {
    const target = await at(hex('80 01 00 02 00 00 00 04 "find" 00 00 00 01 0b 00 00 00 00 00 04 "caf" e9 00'));
    expect(await call(target, "--utf8", "replace")).toMatchObject({ code: 0, stdout: '"caf\ufffd"\n' });
    expect(await call(target)).toMatchObject({ code: 1 });
  });

  test("says how to log in", async () => {
    expect(await call(await at(saslRefusal))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/SASL.*-128.*--user/),
    });
  });

  test("shows no password from a target that it refuses", async () => {
    for (const target of ["http://me:secret@127.0.0.1:99999/", "thrift://me:secret@127.0.0.1:1"]) {
      expect(await call(target)).toMatchObject({ code: 2, stderr: expect.not.stringContaining("secret") });
    }
  });

  test.for([
    [["inspect"]],
    [["decode", ...idl, "--service", "Store"]],
    [["decode", ...idl, "--service", "Store", "--framing", "header"]],
  ])("names TTHeader in a file: %j", async ([args]) => {
    const path = join(scratchFolder(), "call.bin");
    writeFileSync(path, ttHeader);
    const { stdout, stderr } = await runCommand([...args, path]);
    expect(stdout + stderr).toContain("TTHeader");
  });
});
