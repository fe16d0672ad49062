import { describe, expect, test, vi } from "vitest";
import { binary, compact, json } from "../../../src/index.ts";
import { createClient, DeclaredError, streamed } from "../../../src/rpc/index.ts";
import { concat } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";
import { until } from "../support.ts";
import {
  all,
  clientOn,
  Full,
  PlainTable,
  row,
  rowsUpTo,
  streamingTransports,
  Table,
  table,
  transports,
} from "./support.ts";

/** Several chunks long. */
const COUNT = 700;
const ids = (rows) => rows.map(({ id }) => id);
const upTo = (count) => [...Array(count).keys()];

/** A producer that never ends, and says how far it has got. */
function endless() {
  const state = { made: 0, isStopped: false };
  function* rows() {
    try {
      for (;;) yield { id: state.made++, text: "x".repeat(10_000) };
    } finally {
      state.isStopped = true;
    }
  }
  return { state, rows: streamed(1_000_000, rows()) };
}

async function pausedAt(state) {
  await until(() => state.made);
  for (let last = -1; last !== state.made; await sleep(40)) last = state.made;
  return state.made;
}

async function* failing() {
  yield* rowsUpTo(COUNT - 1);
  throw new Error("the disk is gone");
}

const brokenProducers = [
  ["fails", failing, "the disk is gone"],
  ["gives too few", () => rowsUpTo(COUNT - 1), "only 699 elements came"],
  ["gives too many", () => rowsUpTo(COUNT + 1), "more elements came"],
  ["gives a wrong element", () => [...rowsUpTo(COUNT - 1), { id: "x" }], "[699].id"],
] as const;

describe.for(Object.keys(transports))("over %s", (name) => {
  const protocols = name === "socket" || name === "framed" ? [binary, compact, json] : [compact];
  test.for(protocols)("every kind of value goes both ways in $name", async (protocol) => {
    const server = table();
    const client = await clientOn(name, server, { protocol });
    expect(await client.upload({ name: "a", rows: streamed(COUNT, rowsUpTo(COUNT)) })).toBe(COUNT);
    expect(await client.upload({ name: "whole", rows: [row(0)] })).toBe(1);
    const rows = await client.download({ count: COUNT });
    expect([rows.length, ids((await all(rows.batches())).flat())]).toEqual([COUNT, upTo(COUNT)]);
    expect((await client.download({ count: 0 })).length).toBe(0);

    const page = await client.page({ count: COUNT });
    expect([page.title, page.unit, page.total]).toEqual(["All", "rows", undefined]);
    expect((await all(page.rows)).at(-1)).toEqual(row(COUNT - 1));
    expect(page.total).toBe(COUNT);

    const bytes = Buffer.alloc(200_000, "thrift");
    const echo = await client.echoBytes({ bytes: streamed(bytes.length, [bytes.subarray(0, 7), bytes.subarray(7)]) });
    expect([echo.length, bytes.equals(concat(await all(echo)))]).toEqual([bytes.length, true]);
    const entries = upTo(COUNT).map((id) => [row(id).text, id]);
    const inverted = await all(await client.invert({ map: streamed(COUNT, [entries], { batches: true }) }));
    expect(inverted.map((entry) => entry.reverse())).toEqual(entries);
    expect(await all(await client.flags({ flags: streamed(2, [false, true]) }))).toEqual([false, true]);
    await until(() => server.finished.length === 8);
    expect([server.errors, server.finished.filter(({ outcome }) => outcome !== "success")]).toEqual([[], []]);
  });

  test("a handler that leaves early has the rest skipped, and a caller can leave early too", async () => {
    async function upload({ name, rows }) {
      for await (const { id } of name === "unread" ? [] : rows)
        if (id === 3) throw new DeclaredError(Full, { after: id });
      return -1;
    }
    const client = await clientOn(name, table({ upload }));
    expect(await client.upload({ name: "unread", rows: streamed(COUNT, rowsUpTo(COUNT)) })).toBe(-1);
    await expect(client.upload({ name: "a", rows: streamed(COUNT, rowsUpTo(COUNT)) })).rejects.toMatchObject({
      value: { after: 3 },
    });
    for await (const _ of await client.download({ count: COUNT })) break;
    await client.ping();
  });

  test.for(brokenProducers)("an argument's producer that %s is no success", async ([, produce, text]) => {
    const ends = vi.fn();
    const server = table({
      upload: ({ rows }) =>
        all(rows)
          .then(ends, () => {})
          .then(() => 1),
    });
    const client = await clientOn(name, server);
    await expect(client.upload({ name: "a", rows: streamed(COUNT, produce()) })).rejects.toThrow(text);
    if (name in streamingTransports) await until(() => server.finished.length);
    expect([ends.mock.calls, server.errors]).toEqual([[], []]);
    expect(server.finished.filter(({ outcome }) => outcome !== "abandoned")).toEqual([]);
  });

  test.for(brokenProducers)("a result's producer that %s is no success", async ([, produce, text]) => {
    const server = table({ download: () => streamed(COUNT, produce()) });
    const client = await clientOn(name, server);
    await expect(client.download({ count: 0 }).then(all)).rejects.toThrow();
    expect(server.errors.map(({ message }) => message)).toEqual([expect.stringContaining(text)]);
    expect(server.finished).toMatchObject([{ outcome: "error" }]);
  });
});

describe.for(Object.keys(streamingTransports))("over %s", (name) => {
  test("a handler that stops reading stops the producer, and an abort ends both", async () => {
    let signal: AbortSignal;
    const server = table({ upload: (_, context) => new Promise(() => (signal = context.signal)) });
    const { state, rows } = endless();
    const controller = new AbortController();
    const call = (await clientOn(name, server)).upload({ name: "a", rows }, { signal: controller.signal });
    // Of 10 GB: what the system's buffers hold.
    expect(await pausedAt(state)).toBeLessThan(3000);
    controller.abort(new Error("enough"));
    await expect(call).rejects.toThrow("enough");
    await until(() => state.isStopped && signal);
  });

  test("a caller that stops reading stops the producer, and an abort ends both", async () => {
    const { state, rows } = endless();
    const server = table({ download: () => rows });
    const client = await clientOn(name, server);
    const controller = new AbortController();
    const received = await client.download({ count: 0 }, { signal: controller.signal });
    expect(await pausedAt(state)).toBeLessThan(3000);
    controller.abort(new Error("enough"));
    await expect(all(received)).rejects.toThrow("enough");
    await until(() => state.isStopped && server.finished.length);
    expect([server.finished[0].outcome, server.errors]).toEqual(["abandoned", []]);
  });

  test("limits apply to each element, and not to the whole", async () => {
    const limits = { maxRecordBytes: 2000, maxItems: 50, maxBodyBytes: 2000 };
    const client = await clientOn(name, table(), limits, limits);
    expect(await client.upload({ name: "a", rows: streamed(COUNT, rowsUpTo(COUNT)) })).toBe(COUNT);
    expect(await all(await client.download({ count: COUNT }))).toHaveLength(COUNT);
    const rows = streamed(2, [row(0), { id: 1, text: "x".repeat(3000) }]);
    await expect(client.upload({ name: "a", rows })).rejects.toThrow(/maxRecordBytes/);
  });

  test("the other side need not know of streams", async () => {
    const plain = table(
      { upload: ({ rows }) => rows.length, download: ({ count }) => [...rowsUpTo(count)] },
      {},
      PlainTable,
    );
    const client = await clientOn(name, plain);
    expect(await client.upload({ name: "a", rows: streamed(COUNT, rowsUpTo(COUNT)) })).toBe(COUNT);
    expect(await all(await client.download({ count: COUNT }))).toHaveLength(COUNT);
    const plainClient = createClient(PlainTable, await transports[name](table().processor));
    expect(await plainClient.upload({ name: "a", rows: [...rowsUpTo(COUNT)] })).toBe(COUNT);
    expect(await plainClient.download({ count: COUNT })).toHaveLength(COUNT);
    expect(await plainClient.flags()).toEqual([true]);
  });

  test("a proxy passes on what it receives", async () => {
    const seen = [];
    const upstream = await clientOn(name, table({ log: async ({ rows }) => seen.push(...(await all(rows))) }), {
      protocol: compact,
    });
    const passOn = (method) => [method, (args, { signal }) => upstream[method](args, { signal })];
    const client = await clientOn(name, table(Object.fromEntries(Object.keys(Table.methods).map(passOn))));
    expect(await client.upload({ name: "a", rows: streamed(COUNT, rowsUpTo(COUNT)) })).toBe(COUNT);
    expect(ids(await all(await client.download({ count: COUNT })))).toEqual(upTo(COUNT));
    const page = await client.page({ count: COUNT });
    expect([(await all(page.rows)).length, page.total]).toEqual([COUNT, COUNT]);
    await client.log({ rows: streamed(COUNT, rowsUpTo(COUNT)) });
    await until(() => seen.length === COUNT);
  });
});
