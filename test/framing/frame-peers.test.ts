import { once } from "node:events";
import net from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { FrameClient, FrameServer } from "../../src/framing/frame-peers.ts";
import { toSink } from "../../src/node/file/to-sink.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { collect, sleep } from "../support/streams.ts";
import { noise, same } from "./support.ts";

const connectionOf = (socket) => ({ readable: socket, writable: toSink(socket) });
const never = () => new Promise(() => {});

async function socketPair() {
  const listener = net.createServer({ allowHalfOpen: true }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  const near = net.connect(listener.address().port, "127.0.0.1");
  const [far] = await once(listener, "connection");
  listener.close();
  onTestFinished(() => void [near.destroy(), far.destroy()]);
  return { near, far };
}

async function connected(handler, options) {
  const { near, far } = await socketPair();
  const server = new FrameServer(connectionOf(far));
  const served = server.serve((request) => handler(request, server)).catch((error) => error);
  return { client: new FrameClient(connectionOf(near), options), server, served, near, far };
}

test("requests take turns, an empty reply counts, and closing ends the server cleanly", async () => {
  const { client, served, near, far } = await connected(async (request) => {
    const received = far.bytesRead;
    await sleep(2);
    expect(far.bytesRead).toBe(received);
    return request.subarray(1);
  });
  const replies = await Promise.all(["abc", "d", "ef"].map((text) => client.send(utf8(text))));
  expect(replies).toEqual(["bc", "", "f"].map(utf8));
  await client.close();
  expect(await served).toBeUndefined();
  expect([near.destroyed, far.destroyed]).toEqual([true, true]);
  await expect(client.send(utf8("a"))).rejects.toMatchObject({ code: "not-open" });
});

test("a peer that echoes while it is still being written to does not stall", async () => {
  const { near, far } = await socketPair();
  far.pipe(far);
  const request = new Uint8Array(16_000_000).fill(7);
  expect(same(await new FrameClient(connectionOf(near)).send(request), request)).toBe(true);
});

test("a handler may stop the server, and its reply still goes out", async () => {
  const { client, served, server } = await connected((request, self) => {
    self.stop();
    return request;
  });
  expect(await client.send(utf8("last"))).toEqual(utf8("last"));
  expect(await served).toBeUndefined();
  await expect(server.serve(never)).rejects.toMatchObject({ code: "invalid-state" });
});

test("stop ends an idle server", async () => {
  const { server, served, far } = await connected(never);
  await sleep(2);
  server.stop();
  expect([await served, far.destroyed]).toEqual([undefined, true]);
});

test("a handler's error ends the server with no reply, and the client for good", async () => {
  const failure = new Error("broken");
  const { client, served } = await connected(() => Promise.reject(failure));
  const [first, second] = await Promise.allSettled([client.send(utf8("a")), client.send(utf8("b"))]);
  expect(await served).toBe(failure);
  expect(first.reason).toMatchObject({ code: "end-of-file" });
  expect(second.reason).toMatchObject({ code: "not-open", cause: first.reason });
});

test("a peer that has ended its requests still gets its replies", async () => {
  const { near, far } = await socketPair();
  const frames = hex("00 00 00 01 07 00 00 00 00");
  const replies = collect(near.end(frames));
  await new FrameServer(connectionOf(far)).serve((request) => sleep(5).then(() => request));
  expect(concat(await replies)).toEqual(frames);
});

test("a cut request fails the server", async () => {
  const { near, far } = await socketPair();
  near.end(hex("00 00 00 05 01"));
  await expect(new FrameServer(connectionOf(far)).serve(never)).rejects.toMatchObject({ code: "truncated" });
});

test("a request that is refused, or aborted while it waits, does no harm", async () => {
  const seen = [];
  const { client } = await connected((request) => seen.push(request) && request, { maxFrameBytes: 4 });
  await expect(client.send(noise(5))).rejects.toMatchObject({ name: "ProtocolError", code: "size-limit" });
  const controller = new AbortController();
  const calls = [client.send(utf8("a")), client.send(utf8("b"), controller), client.send(utf8("c"))];
  controller.abort("stop");
  expect(await Promise.all(calls.map((call) => call.catch(String)))).toEqual([utf8("a"), "stop", utf8("c")]);
  expect(seen).toEqual([utf8("a"), utf8("c")]);
});

test("a late reply is never given to the next request", async () => {
  const controller = new AbortController();
  const { client } = await connected((request) => {
    controller.abort("stop");
    return request;
  });
  await expect(client.send(utf8("a"), controller)).rejects.toBe("stop");
  await expect(client.send(utf8("b"))).rejects.toMatchObject({ code: "not-open" });
});

test("close rejects the requests that have no reply", async () => {
  const { client } = await connected(never);
  const calls = Promise.allSettled([client.send(utf8("a")), client.send(utf8("b"))]);
  await sleep(5);
  await client.close();
  expect((await calls).map(({ reason }) => reason.code)).toEqual(["not-open", "not-open"]);
});

test("a client that hangs up both ways is a clean end", async () => {
  const [requests, replies] = [new TransformStream(), new TransformStream()];
  const served = new FrameServer({ readable: requests.readable, writable: replies.writable }).serve((bytes) => bytes);
  const client = new FrameClient({ readable: replies.readable, writable: requests.writable });
  expect(await client.send(utf8("a"))).toEqual(utf8("a"));
  await client.close();
  await expect(served).resolves.toBeUndefined();
});
