import { connect } from "node:net";
import { constants, deflateSync, inflateSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { t } from "../../../src/index.ts";
import { serve } from "../../../src/node/rpc/index.ts";
import { createClient, createProcessor } from "../../../src/rpc/index.ts";
import { isNotRun } from "../../../src/rpc/not-run.ts";
import { concat, hex } from "../../support/bytes.ts";
import { collidingKeys } from "../../support/colliding-keys.ts";
import { sleep } from "../../support/streams.ts";
import {
  clientOf,
  exercise,
  framed,
  hanging,
  listen,
  message,
  open,
  rawPeer,
  store,
  unframe,
  until,
} from "../support.ts";

const finds = (count, length = 2000) =>
  concat(Array.from({ length: count }, (_, seqId) => framed(message("find", { key: "k".repeat(length) }, { seqId }))));

test.concurrent.for(["end", "resetAndDestroy"])(
  "a peer's %s is noticed behind unread requests",
  async (leave, context) => {
    const { handler, contexts } = hanging();

    const server = await serve(store({ find: handler }).processor, { port: 0 });
    context.onTestFinished(() => server.close({ graceMs: 0 }));
    const socket = connect(server.port, "127.0.0.1").on("error", () => {});
    // More than is ever read ahead, so that only a write can find the reset.
    socket.write(finds(leave === "end" ? 200 : 1000));
    await vi.waitUntil(() => contexts.length === 64, 20_000);
    socket[leave]();
    await vi.waitUntil(() => contexts.every(({ signal }) => signal.aborted), 20_000);
    socket.destroy();
  },
);

describe("a server that is closed", () => {
  test("answers the requests that it had not read yet", async () => {
    const find = vi.fn(() => sleep(2).then(() => "found"));
    const server = await listen(store({ find }).processor, { concurrency: 8 });
    const peer = rawPeer(server);
    await new Promise((resolve) => peer.socket.write(finds(100), resolve));
    await until(() => server.connections === 1);
    await server.close();
    expect(unframe(await peer.closed).map(({ body }) => body.success)).toEqual(Array(100).fill("found"));
  });

  test("finishes a request that had begun to arrive", async () => {
    const server = await listen(store({ find: () => "found" }).processor);
    const peer = rawPeer(server);
    peer.socket.write(finds(1).subarray(0, 100));
    await until(() => server.connections === 1);
    const closed = server.close();
    await sleep(60);
    peer.socket.write(finds(1).subarray(100));
    await closed;
    expect(unframe(await peer.closed)).toMatchObject([{ body: { success: "found" } }]);
  });

  test("tells later calls that they were not run, but runs oneway ones", async () => {
    let finish: (value?: unknown) => void;
    const [add, note, onFinish] = [vi.fn(), vi.fn(), vi.fn()];
    const ping = () => new Promise((resolve) => (finish = resolve));
    const server = await listen(store({ ping, add, note }, { onFinish }).processor);
    const peer = rawPeer(server);
    peer.socket.write(framed(message("ping")));
    await until(() => finish);
    const closed = server.close();
    await sleep(50);
    peer.socket.write(concat([framed(message("add")), framed(message("note", {}, { type: "oneway" }))]));
    await until(() => note.mock.calls.length);
    finish();
    await closed;
    const [first, second] = unframe(await peer.closed);
    expect([first.type, isNotRun(second.body), add.mock.calls]).toEqual(["reply", true, []]);
    expect(onFinish.mock.calls.map(([{ outcome }]) => outcome)).toEqual(["success", "success", "refused"]);
  });
});

describe("stacks of transports", () => {
  test("THeader inside a frame is answered in kind, wherever the chunks split", async () => {
    const peer = rawPeer(await listen(store().processor));
    const ping = framed(hex('00 00 00 17 0f ff 00 00 00 00 00 01 00 01 02 00 00 00 82 21 01 04 "ping" 00'));
    for (const byte of ping)
      await new Promise((resolve) => peer.socket.write(Uint8Array.of(byte), () => setImmediate(resolve)));
    peer.socket.end();
    expect(await peer.closed).toEqual(
      framed(hex('00 00 00 17 0f ff 00 00 00 00 00 01 00 01 02 00 00 00 82 41 01 04 "ping" 00')),
    );
  });

  test("the zlib transport inside frames is answered in kind", async () => {
    const server = await listen(store().processor, { compression: "zlib" });
    const peer = rawPeer(server);
    const deflated = deflateSync(message("add", { a: 1, b: 2 }), { finishFlush: constants.Z_SYNC_FLUSH });
    peer.socket.end(concat([framed(deflated.subarray(0, 5)), framed(new Uint8Array(0)), framed(deflated.subarray(5))]));
    const reply = Buffer.from(await peer.closed);
    expect(reply.readInt32BE()).toBe(reply.length - 4);
    const plain = inflateSync(reply.subarray(4), { finishFlush: constants.Z_SYNC_FLUSH });
    expect(unframe(framed(plain))).toMatchObject([{ body: { success: 3 } }]);
    await exercise(await open({ port: server.port, compression: "framed-zlib" }));
  });
});

test("context.deadline is the earlier of the caller's timeout and the processor's", async () => {
  const ping = vi.fn();
  const deadlineWith = async (own, callers) => {
    const client = await clientOf(await listen(store({ ping }, { timeoutMs: own }).processor), { framing: "header" });
    await client.ping({}, { timeoutMs: callers });
    const { deadline } = ping.mock.lastCall[1];
    return deadline && Math.round((deadline - Date.now()) / 60_000);
  };
  expect(await deadlineWith(undefined, undefined)).toBeUndefined();
  expect([await deadlineWith(120_000, 60_000), await deadlineWith(120_000, 600_000)]).toEqual([1, 2]);
});

test.for([
  ["integers", "framed", { ids: collidingKeys.i32(81_000) }],
  ["long strings", "none", { texts: collidingKeys.longStrings(400) }],
])(
  "a set of %s that collide in the engine's hash is refused, and the connection goes on",
  async ([, framing, args]) => {
    const Sets = t.service("Sets", {
      put: { args: { ids: t.field(1, t.set(t.i32)), texts: t.field(2, t.set(t.string)) } },
    });
    const { port } = await listen(createProcessor(Sets, { put() {} }));
    const client = createClient(Sets, await open({ port, framing, reconnect: false }));
    await expect(client.put(args)).rejects.toMatchObject({
      code: "protocol-error",
      message: expect.stringMatching("collide"),
    });
    await client.put({ ids: [1, 2] });
  },
);
