// Writes a file of records, streams it back, and says how fast that was. Run it with `npm start`.
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compact, readRecords, toJson, writeRecords } from "thriftstream";
import { createFile, loadIdl, openFile } from "thriftstream/node";

const idl = await loadIdl(new URL("events.thrift", import.meta.url));
const Span = idl.type("Span");
const operations = ["GET /users", "SELECT users", "POST /orders"];

function* makeSpans(count: number) {
  for (let index = 0; index < count; index++) {
    yield {
      traceId: 2n ** 60n + BigInt(index),
      operation: operations[index % operations.length],
      duration: (index * 7919) % 100_000,
      tags: [
        { key: "status", count: 200 },
        { key: "region", text: "eu-west" },
      ],
    };
  }
}

const folder = await mkdtemp(join(tmpdir(), "thriftstream-"));
try {
  const path = join(folder, "spans.bin");
  await writeRecords(Span, makeSpans(1_000_000), createFile(path), { protocol: compact });

  const started = performance.now();
  let count = 0;
  for await (const spans of readRecords(Span, openFile(path), { protocol: compact }).batches()) {
    if (count === 0) for (const span of spans.slice(0, 3)) console.log(toJson(Span, span));
    count += spans.length;
  }
  const seconds = (performance.now() - started) / 1000;
  const megabytes = (await stat(path)).size / 1e6;
  const whole = (value: number) => Math.round(value).toLocaleString("en-US");
  console.log(`Read ${whole(count)} records (${whole(megabytes)} MB) in ${seconds.toFixed(2)} s`);
  console.log(`${whole(count / seconds)} records/s, ${whole(megabytes / seconds)} MB/s`);
} finally {
  await rm(folder, { recursive: true });
}
