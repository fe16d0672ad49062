import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { clientOf, exercise, fixture, item } from "../rpc/support.ts";
import { generate, ourChannel, ourServer, setupsOf } from "./rpc-support.ts";

const generated = generate("py");
const script = join(import.meta.dirname, "rpc.py");
const argsFor = (role, setups) => [script, role, generated, fixture("server.pem"), JSON.stringify(setups)];

const protocols = ["binary", "compact", "json"];
const setups = [
  ...setupsOf(protocols, ["none", "framed", "http", "tls", "zlib"]),
  // Apache's THeader carries no JSON.
  ...setupsOf(["binary", "compact"], ["header", "header-zlib", "header-http"]),
  ...setupsOf(protocols, ["none", "framed", "http"], "Shop"),
];

// Python's server cannot dispatch an old envelope, whose name it leaves as bytes.
const clientSetups = [...setups, ...setupsOf(["old-binary"], ["none", "framed"])];

test.for(clientSetups)("Python's client calls our server: $title", async (setup) => {
  const { port, seen } = await ourServer(setup);
  const { stdout } = await promisify(execFile)("/usr/bin/python3", argsFor("client", [{ ...setup, port }]));
  expect(JSON.parse(stdout)[0]).toEqual({
    ping: null,
    header: setup.transport.startsWith("header") ? "yes" : null,
    add: -3,
    echo: true,
    find: { notFound: "k" },
    crash: { type: 6, message: "Internal error" },
    later: { type: 1, message: expect.stringContaining("later") },
    note: null,
    addAgain: 2,
  });
  expect(seen).toEqual({ item, note: "hello" });
});

describe("our client calls Python's server", () => {
  let ports = [];
  beforeAll(async () => {
    const python = spawn("/usr/bin/python3", argsFor("serve", setups), { stdio: ["pipe", "pipe", "inherit"] });
    const [line] = await Promise.race([once(python.stdout, "data"), once(python, "exit")]);
    ports = JSON.parse(line);
    return () => python.kill();
  });

  test.for(setups)("$title", async (setup) => {
    await exercise(await ourChannel(setup, ports[setups.indexOf(setup)]), { serviceName: setup.serviceName });
  });

  test("a pool passes by the connection whose thread is stuck", async () => {
    const client = await clientOf({ port: ports[0] }, { poolSize: 2 });
    await expect(client.find({ key: "never" }, { timeoutMs: 100 })).rejects.toMatchObject({ code: "timed-out" });
    expect(await client.add({ a: 1, b: 2 }, { timeoutMs: 20_000 })).toBe(3);
  });
});
