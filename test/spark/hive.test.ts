import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { connect } from "../../src/node/rpc/index.ts";
import { createClient } from "../../src/rpc/index.ts";
import { runCommand } from "../support/command.ts";
import { corpus, corpusPath } from "../support/corpus.ts";
import { projectWithPackage, run } from "../support/installed.ts";
import { textOf } from "../support/manual.ts";
import { fencedBlocks } from "../support/manual-examples.ts";
import { sleep } from "../support/streams.ts";

const sasl = { user: "tester", password: "anything" };
const SUCCESS = 0;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts Spark's HiveServer2 on loopback, and gives the function that stops it. */
async function startHiveServer(port) {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  const args = [
    ...["--master", "local[1]", "--conf", "spark.ui.enabled=false", "--conf", "spark.driver.host=127.0.0.1"],
    ...["--class", "org.apache.spark.sql.hive.thriftserver.HiveThriftServer2", "spark-internal"],
    ...["--hiveconf", "hive.server2.thrift.bind.host=127.0.0.1", "--hiveconf", `hive.server2.thrift.port=${port}`],
  ];
  const spark = spawn("spark-submit", args, { cwd: folder, env: { ...process.env, SPARK_LOCAL_IP: "127.0.0.1" } });
  let log = "";
  let hasEnded = false;
  for (const output of [spark.stdout, spark.stderr]) output.on("data", (text) => (log = (log + text).slice(-4000)));
  spark.on("error", (error) => (log = `${error.message}: put conda-forge's pyspark, with its Java, on PATH`));
  const ended = new Promise((resolve) => spark.on("close", () => resolve((hasEnded = true))));
  const stop = async () => {
    spark.kill();
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  for (const deadline = Date.now() + 400_000; !hasEnded && Date.now() < deadline; await sleep(500)) {
    const channel = await connect({ port, sasl }).catch(() => undefined);
    if (channel) return channel.close().then(() => stop);
  }
  await stop();
  throw new Error(`HiveServer2 did not start:\n${log}`);
}

describe.skipIf(!corpus)("a real HiveServer2", () => {
  const idlPath = () => corpusPath("idl", "hive", "TCLIService.thrift");
  let port = 0;
  beforeAll(async () => startHiveServer((port = await freePort())));

  test("lets us log in, run a query and read an i64 exactly", async () => {
    const channel = await connect({ port, sasl });
    const hive = createClient((await loadIdl(idlPath())).service("TCLIService"), channel, { timeoutMs: 300_000 });
    const { sessionHandle } = await hive.OpenSession({ req: { client_protocol: 7, username: sasl.user } });
    const execute = (statement) => hive.ExecuteStatement({ req: { sessionHandle, statement } });

    const { status, operationHandle } = await execute("SELECT 9007199254740993 AS big, 'naïve ☃' AS text");
    expect(status).toMatchObject({ statusCode: SUCCESS });
    const { results } = await hive.FetchResults({ req: { operationHandle, orientation: 0, maxRows: 10 } });
    expect(results.columns).toMatchObject([
      { i64Val: { values: [9007199254740993n] } },
      { stringVal: { values: ["naïve ☃"] } },
    ]);

    expect((await execute("SELEKT")).status.errorMessage).toMatch("SELEKT");
    expect((await hive.CloseSession({ req: { sessionHandle } })).status.statusCode).toBe(SUCCESS);
    await channel.close();
  });

  test("gives the manual's recipe the rows that it shows", async () => {
    const blocks = fencedBlocks(textOf("docs/recipes.md"));
    const index = blocks.findIndex(({ marks }) => marks.file === "hive.mjs");
    const [, statement, shown] = /^\$ node hive.mjs localhost 10000 "(.*?)"\n(.*)/s.exec(blocks[index + 1].code);
    const cwd = projectWithPackage({ "hive.mjs": blocks[index].code, "TCLIService.thrift": readFileSync(idlPath()) });
    const env = { ...process.env, FORCE_COLOR: undefined };
    expect(await run(process.execPath, ["hive.mjs", "127.0.0.1", String(port), statement], { cwd, env })).toBe(shown);
  });

  test("answers the call command", async () => {
    const request = '{"req":{"client_protocol":"HIVE_CLI_SERVICE_PROTOCOL_V8"}}';
    const args = ["call", `127.0.0.1:${port}`, "OpenSession", request, "--idl", idlPath(), "--user", sasl.user];
    const { stdout, stderr } = await runCommand(args, { env: { ...process.env, THRIFT_PASSWORD: sasl.password } });
    expect(stderr).toBe("");
    expect(JSON.parse(stdout).status).toEqual({ statusCode: "SUCCESS_STATUS" });
  });
});
