// The first promise: a program written against a release keeps working.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { runCommand } from "../support/command.ts";
import { projectWithPackage, root, run, tsc } from "../support/installed.ts";
import { compilerOptions, flagsIn, releases, samples } from "./support.ts";

describe.for(releases)("written against $name", ({ path, json }) => {
  let project = "";
  const load = (specifier) => createRequire(join(project, "package.json"))(specifier);

  // The compiler also fails if a line marked `@ts-expect-error` is accepted.
  beforeAll(async () => {
    project = projectWithPackage({ "tsconfig.json": JSON.stringify({ compilerOptions }) });
    for (const folder of ["manual", "generated", "types"])
      cpSync(path(folder), join(project, folder), { recursive: true });
    await tsc([], project);
  });

  // In order and in one folder, since a program may read what an earlier one wrote.
  test.for(Object.entries(json("outputs.json")))("the manual's %s prints what it did", async ([program, printed]) => {
    const output = await run(process.execPath, [program], { cwd: join(project, "manual"), timeout: 60_000 });
    expect(output).toEqual(printed ?? expect.stringMatching(/\S/));
  });

  test("every generated module loads", () => {
    const modules = readdirSync(join(project, "generated"), { recursive: true }).filter((name) => name.endsWith(".js"));
    expect(modules).toContain("awkward.js");
    for (const name of modules) expect(Object.keys(load(`./generated/${name}`))).not.toEqual([]);
  });

  test.for(["binary", "compact", "json"])("a generated schema reads and writes %s", async (name) => {
    const { encode, readRecords, toJson, [name]: protocol } = load("thriftstream");
    const { Sample } = load("./generated/samples.js");
    const bytes = readFileSync(path(`data/records.${name}.none.none`));
    const records = [];
    for await (const record of readRecords(Sample, bytes, { protocol })) records.push(record);
    const lines = records.map((record) => `${toJson(Sample, record)}\n`);
    expect(lines.join("")).toBe(readFileSync(join(samples, "records.ndjson"), "utf8"));
    expect(Buffer.concat(records.map((record) => encode(Sample, record, { protocol })))).toEqual(bytes);
  });

  test("a generated service is served and called", async () => {
    const { connect, serve } = load("thriftstream/node");
    const { createClient, createProcessor } = load("thriftstream/rpc");
    const { Samples } = load("./generated/samples.js");
    const processor = createProcessor(Samples, { echo: ({ sample }) => sample, note() {} });
    const server = await serve(processor, { host: "127.0.0.1", port: 0 });
    const channel = await connect({ host: "127.0.0.1", port: server.port });
    expect(await createClient(Samples, channel).echo({ sample: { id: 7 } })).toEqual({ id: 7n });
    await channel.close();
    await server.close();
  });

  test("every export is still there", () => {
    const linesOf = (file) => readFileSync(file, "utf8").split("\n");
    const today = new Set(linesOf(join(root, "test/exports.txt")));
    expect(linesOf(path("exports.txt")).filter((line) => !today.has(line))).toEqual([]);
  });

  test.for(Object.entries(json("flags.json")))("%s still has its flags", async ([command, flags]) => {
    const { stdout, stderr } = await runCommand([command, "--help"]);
    expect(flagsIn(stdout + stderr)).toEqual(expect.arrayContaining(flags.split(" ")));
  });
});
