import process from "node:process";
import { compact, readRecords, writeRecords } from "thriftstream";
import { connect, createFile, openFile, serve } from "thriftstream/node";
import { snappy } from "thriftstream/snappy";
import { loadZstd } from "thriftstream/zstd";
import { processor } from "./processor.ts";
import { Note } from "./service.ts";
import { allNotes, assertCalls, assertEqual, assertNotes, checks, runChecks } from "./smoke.ts";

const beyondTheWeb = {
  async "a file"() {
    await writeRecords(Note, allNotes(), createFile("notes.gz"), { protocol: compact, compression: "gzip" });
    await assertNotes(readRecords(Note, openFile("notes.gz"), { protocol: compact }));
  },

  async "a call over TCP"() {
    const server = await serve(processor, { port: 0 });
    const channel = await connect({ host: "127.0.0.1", port: server.port, protocol: compact, framing: "header" });
    try {
      await assertCalls(channel);
    } finally {
      await channel.close();
      await server.close();
    }
  },

  async "snappy and zstd"() {
    const bytes = new Uint8Array(1000).fill(7);
    for (const { compress, decompress } of [snappy, await loadZstd()])
      assertEqual(decompress(compress(bytes), 1000), bytes);
  },
};

console.log(JSON.stringify(await runChecks({ ...checks, ...beyondTheWeb }, process.argv[2])));
