import { createServer } from "node:http";
import { expect, test } from "vitest";
import { toHttpListener } from "../../../src/node/rpc/index.ts";
import { createFetchHandler } from "../../../src/rpc/index.ts";
import { hanging, message, rawPeer, started, store, until } from "../../rpc/support.ts";
import { concat } from "../../support/bytes.ts";

const post = (body) =>
  concat([Buffer.from(`POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${body.length}\r\n\r\n`), body]);

test("the requests that wait behind another on their connection end when the client leaves", async () => {
  const { contexts, handler } = hanging();
  const outcomes = [];
  const { processor } = store({ ping: handler }, { onFinish: ({ outcome }) => outcomes.push(outcome) });
  const listener = toHttpListener(createFetchHandler(processor));
  let served = 0;
  const port = await started(createServer((request, response) => listener(request, response).then(() => served++)));
  const { socket } = rawPeer({ port });
  socket.write(concat([message("ping"), message("add", { a: 1, b: 2 }), message("ping")].map(post)));
  await until(() => contexts.length === 2 && outcomes.length === 1);
  socket.destroy();
  await expect.poll(() => outcomes).toEqual(["success", "abandoned", "abandoned"]);
  expect(contexts.map(({ signal }) => signal.aborted)).toEqual([true, true]);
  // The reply to `add` counts against the budget until its listener has finished.
  await expect.poll(() => served).toBe(1);
});
