// The second promise: what a release wrote keeps opening.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runCommand } from "../support/command.ts";
import { releases, samples } from "./support.ts";

const idl = ["--idl", join(samples, "samples.thrift")];

describe.for(releases)("written by $name", ({ path, json }) => {
  test.for(Object.entries(json("files.json")))("%s gives the samples", async ([name, flags]) => {
    const stdout = readFileSync(join(samples, `${name.split(".")[0]}.ndjson`), "utf8");
    const outcome = await runCommand(["decode", ...idl, ...flags.split(" "), path("data", name)]);
    expect(outcome).toMatchObject({ code: 0, stdout, stderr: "" });
  });

  test.for(readdirSync(path("ndjson")))("%s is read as it was meant, and is still what decode prints", async (name) => {
    const format = [...idl, "--type", "Sample", "--protocol", "binary"];
    const [i64, enums] = name.split(".");
    const { bytes } = await runCommand(["encode", ...format, path("ndjson", name)]);
    expect(Buffer.from(bytes)).toEqual(readFileSync(path("data/records.binary.none.none")));
    const { stdout } = await runCommand(["decode", ...format, "--i64", i64, "--enums", enums], { input: bytes });
    expect(stdout).toBe(readFileSync(path("ndjson", name), "utf8"));
  });
});
