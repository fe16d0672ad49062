/**
 * `rpc-server IDL [GENERATED]`: thriftstream's server, or with Apache's generated code npm's. It sends its port to the
 * parent, then answers each message with the size of its heap, and ends with the parent.
 * @module
 */

import { once } from "node:events";
import { createRequire } from "node:module";
import type { AddressInfo, Server } from "node:net";
import { pathToFileURL } from "node:url";
import { builtFile, loadLibrary } from "../support/library.ts";

const [idl = "", generated] = process.argv.slice(2);

// Both handlers are asynchronous, as real ones are.
async function serveOurs(): Promise<number> {
  const { loadIdl, serve } = await loadLibrary();
  const rpc: typeof import("../../src/rpc/index.ts") = await import(pathToFileURL(builtFile("rpc/index.js")).href);
  const processor = rpc.createProcessor((await loadIdl(idl)).service("Users"), { update: async ({ user }) => user });
  return (await serve(processor, { port: 0 })).port;
}

async function serveApache(path: string): Promise<number> {
  const require = createRequire(path);
  const thrift = require("thrift");
  const options = { transport: thrift.TFramedTransport, protocol: thrift.TBinaryProtocol };
  const server: Server = thrift.createServer(require(path), { update: async (user: unknown) => user }, options);
  // Without this, Nagle's algorithm would hold its replies back.
  server.on("connection", (socket) => socket.setNoDelay(true)).on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

function heapBytes(): number {
  for (let pass = 0; pass < 3; pass++) globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

process.on("message", () => process.send?.(heapBytes())).on("disconnect", () => process.exit());
process.send?.(await (generated ? serveApache(generated) : serveOurs()));
