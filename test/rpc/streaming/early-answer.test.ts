import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { createClient, streamChannel, streamed } from "../../../src/rpc/index.ts";
import { message, until } from "../support.ts";
import { all, clientOn, rowsUpTo, Table, table } from "./support.ts";

describe("when the server answers before the end of a streamed request", () => {
  /** A oneway call whose handler times out halfway through the rows. */
  async function logLate(name, rest) {
    const server = table({ log: ({ rows }) => all(rows) }, { timeoutMs: 30 });
    async function* rows() {
      yield* rowsUpTo(1000);
      await until(() => server.finished.length > 0);
      await sleep(20);
      yield* rest;
    }
    return (await clientOn(name, server)).log({ rows: streamed(2000, rows()) });
  }

  test.for(["http", "fetch", "memory"])("a oneway call still fails with its producer, by %s", async (name) => {
    await expect(logLate(name, [])).rejects.toThrow();
  });

  test("a oneway call fails if HTTP takes no more of it", async () => {
    await expect(logLate("http", rowsUpTo(1000))).rejects.toMatchObject({ code: "end-of-file", sent: true });
  });

  test("no call is written after a request that lacks its last chunk", async () => {
    const replies = new TransformStream();
    let unblock = () => {};
    const blocked = new Promise((resolve) => (unblock = resolve));
    let writes = 0;
    const writable = new WritableStream({ write: () => (writes++ === 0 ? blocked : undefined) });
    const client = createClient(Table, streamChannel({ readable: replies.readable, writable }));
    // These rows make two chunks, and the second is waiting when the answer comes.
    const upload = client.upload({ name: "a", rows: streamed(400, rowsUpTo(400)) });
    await until(() => writes === 1);
    await sleep(20);
    replies.writable.getWriter().write(message("ping", { message: "No", type: 6 }, { type: "exception" }));
    await expect(upload).rejects.toThrow("No");
    unblock();
    await expect(client.ping({}, { timeoutMs: 500 })).rejects.toMatchObject({ sent: false });
    expect(writes).toBe(1);
  });
});
