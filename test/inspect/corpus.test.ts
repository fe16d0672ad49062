import { readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, test } from "vitest";
import * as decode from "../../src/cli/commands/decode.ts";
import { scratchFolder } from "../support/command.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { eventsOf, sketchOf } from "./support.ts";

const cases = corpusCases("data");

describe.skipIf(!corpus)("files written by other projects", () => {
  test.for(cases)("$file is recognised", async (each) => {
    const { protocol, framing, compression, records } = each;
    const events = await eventsOf(readFileSync(corpusPath("data", each.file)));
    const record = each.envelope ? "message" : each.type.startsWith("list<") ? "list" : "struct";
    expect(events[0]).toMatchObject({ protocol, framing, compression, record });
    expect(events.at(-1)).toMatchObject({ records, damaged: false });
  });

  test.for(cases)("the sketch of $file decodes it", async (each) => {
    const folder = scratchFolder();
    const [idl, output] = [join(folder, "sketch.thrift"), join(folder, "decoded")];
    const file = corpusPath("data", each.file);
    const text = await sketchOf(readFileSync(file));
    await writeFile(idl, text);
    const flags = /thriftstream decode --idl sketch.thrift (.*)/.exec(text)[1].split(" ");
    const program = new Command().exitOverride();
    decode.register(program);
    await program.parseAsync(["decode", "--idl", idl, ...flags, file, "-o", output], { from: "user" });
    expect(readFileSync(output, "utf8").trimEnd().split("\n")).toHaveLength(each.records);
    expect(text).not.toContain("conflict");
  });
});
