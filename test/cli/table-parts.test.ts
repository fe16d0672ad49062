import { expect, test } from "vitest";
import { PendingRows } from "../../src/cli/output/table.ts";
import { t } from "../../src/index.ts";
import { openSource } from "../../src/io/source.ts";
import { consume } from "../../src/records/consumer.ts";
import { openCursor } from "../../src/records/named-formats.ts";

const fields = Array.from({ length: 120 }, (_, index) => [`f${index}`, t.optional(index + 1, t.i64)]);
const contents = { type: t.struct("Sparse", Object.fromEntries(fields)) };
const flags = { protocol: "compact", framing: "none" };

// Each record has one field set, so 450 kB of them make 144 MB of columns.
test.for([
  { kind: "parquet", fits: true },
  { kind: "arrow", fits: false },
])("a worker judges a task by the $kind that it holds, not by its columns", async ({ kind, fits }) => {
  const rows = new PendingRows(kind, contents, flags);
  const parts = await rows.encodeInParts();
  const cursor = openCursor(contents, openSource(Buffer.alloc(450_000, "160200", "hex")), flags, {});
  const answers = [];
  for await (const { length } of consume(cursor, rows.consumer)) answers.push(parts.accept(length));
  expect([cursor.record, answers[0], answers.at(-1)]).toEqual([150_000, true, fits]);
});
