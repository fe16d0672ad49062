import { describe, expect, test } from "vitest";
import { createClient, streamed } from "../../../src/rpc/index.ts";
import { notRun } from "../../../src/rpc/not-run.ts";
import { all, clientOn, rowsUpTo, Table, table, transports } from "../streaming/support.ts";
import { clientOf, freePort, listen, message, open, Store, scripted, store, until } from "../support.ts";

describe("a call that reached its handler never says that it was not sent", () => {
  async function closingServer() {
    const { message: text } = notRun();
    const port = await scripted((socket) =>
      socket.write(message("ping", { message: text, type: 6 }, { type: "exception" })),
    );
    return clientOf({ port });
  }

  test.for(["exposes", "rethrows"])("when the handler %s another server's refusal", async (way) => {
    const backend = await closingServer();
    let runs = 0;
    async function add() {
      runs++;
      if (way === "rethrows") throw notRun();
      await backend.ping();
    }
    const { port } = await listen(store({ add }, { exposeErrors: way === "exposes" }).processor);
    const client = createClient(Store, await open({ port }), { retry: { attempts: 2 } });
    const error = await client.add({ a: 1, b: 2 }).catch((error) => error);
    expect(runs).toBe(1);
    expect(error).toMatchObject({ name: "ApplicationError", message: expect.stringContaining("closing") });
  });

  test("when the channel is closed in the middle of a streamed result", async () => {
    const channel = await transports.socket(table().processor);
    const rows = await createClient(Table, channel).download({ count: 1_000_000 });
    channel.close();
    await expect(all(rows)).rejects.toMatchObject({ code: "not-open", sent: true });
  });

  test.for(["socket", "http"])("when its producer fails with another call's error, by %s", async (name) => {
    const unreachable = await clientOf({ port: await freePort() }, { lazy: true });
    let hasStarted = false;
    const upload = async ({ rows }) => {
      hasStarted = true;
      return (await all(rows)).length;
    };
    async function* rows() {
      yield* rowsUpTo(1000);
      await until(() => hasStarted);
      await unreachable.ping();
    }
    const client = await clientOn(name, table({ upload }));
    const call = client.upload({ name: "a", rows: streamed(2000, rows()) });
    await expect(call).rejects.toMatchObject({ code: "network-error", sent: true });
  });
});
