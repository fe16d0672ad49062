import fc from "fast-check";
import { expect, test } from "vitest";
import { createClient } from "../../../src/rpc/index.ts";
import { runs as seeded } from "../../support/arbitraries.ts";
import { sleep } from "../../support/streams.ts";
import { listen, open, Store, store } from "../support.ts";

const CALLERS = 16;

const restart = fc.record({
  victims: fc.shuffledSubarray([0, 1, 2], { minLength: 1 }),
  graceMs: fc.constantFrom(0, 5000),
  upMs: fc.integer({ min: 5, max: 30 }),
  downMs: fc.integer({ min: 0, max: 30 }),
});

test.for(["none", "framed", "header"])(
  "three servers restart at random under load, with the framing %s",
  async (framing) => {
    const runs = new Map();
    const { processor } = store({
      find: ({ key }) => sleep(key.length % 3).then(() => key),
      async add({ a }) {
        runs.set(a, (runs.get(a) ?? 0) + 1);
        await sleep(a % 3);
        return a;
      },
    });
    const servers = [await listen(processor), await listen(processor), await listen(processor)];
    const backoff = { initialMs: 5, maxMs: 40 };
    const channel = await open({ addresses: servers.map(({ port }) => ({ port })), poolSize: 4, framing, backoff });
    const client = createClient(Store, channel, {
      retry: { attempts: 12, idempotent: ["find"], backoff },
    });

    let isOver = false;
    let lastId = 0;
    const wrongFinds = [];
    const adds = new Map();
    // No call has a timeout, so one that hung would hang the test.
    async function caller() {
      while (!isOver) {
        const id = ++lastId;
        const found = await client.find({ key: `${id}` }).catch((error) => error);
        if (found !== `${id}`) wrongFinds.push(found);
        adds.set(id, await client.add({ a: id }).catch((error) => error));
      }
    }
    const callers = Array.from({ length: CALLERS }, caller);
    for (const { victims, graceMs, upMs, downMs } of fc.sample(restart, seeded(8))) {
      await sleep(upMs);
      await Promise.all(victims.map((index) => servers[index].close({ graceMs })));
      await sleep(downMs);
      for (const index of victims) servers[index] = await listen(processor, { port: servers[index].port });
    }
    isOver = true;
    await Promise.all(callers);

    expect(wrongFinds).toEqual([]);
    const allowedRuns = (id, outcome) =>
      outcome === id ? [1] : outcome.sent === true ? [0, 1] : outcome.sent === false ? [0] : [];
    expect([...adds].filter(([id, outcome]) => !allowedRuns(id, outcome).includes(runs.get(id) ?? 0))).toEqual([]);
    expect(runs.size).toBeGreaterThan(CALLERS);
  },
);
