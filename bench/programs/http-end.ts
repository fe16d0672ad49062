/**
 * `http-end IDL [GENERATED]`: a server and a client of Thrift over HTTP, from thriftstream or, with Apache's generated
 * code, from npm's `thrift`. It sends its server's port to the parent. For each message, it makes the calls that the
 * message asks for, if any, and answers with the CPU time that it has used, in microseconds.
 * @module
 */

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { loadLibrary, loadRpc } from "../support/library.ts";

export interface Calls {
  readonly port: number;
  readonly connections: number;
  readonly count: number;
}

interface End {
  readonly server: Server;
  /** Returns a function that makes one call. */
  callerOf(port: number): () => Promise<{ readonly name: string }>;
}

const [idl = "", generated] = process.argv.slice(2);
const user = { name: "Ada Lovelace", email: "ada@example.com", roles: ["admin", "author"], score: 0.5 };

async function ours(): Promise<End> {
  const { loadIdl, toHttpListener } = await loadLibrary();
  const { createClient, createFetchHandler, createProcessor, httpChannel } = await loadRpc();
  const Users = (await loadIdl(idl)).service("Users");
  const args = { user: { ...user, id: 2n ** 40n } };
  return {
    server: createServer(
      toHttpListener(createFetchHandler(createProcessor(Users, { update: async ({ user }) => user }))),
    ),
    callerOf(port) {
      const { update } = createClient(Users, httpChannel(`http://127.0.0.1:${port}/`));
      return () => update?.(args) as Promise<typeof user>;
    },
  };
}

function apache(path: string): End {
  const require = createRequire(path);
  const [thrift, Users] = [require("thrift"), require(path)];
  const { User } = require(join(dirname(path), "rpc_types.js"));
  const argument = new User({ ...user, id: new thrift.Int64(2 ** 40) });
  const handler = { update: async (user: unknown) => user };
  return {
    server: thrift.createWebServer({ services: { "/": { processor: Users, handler } } }),
    callerOf(port) {
      const client = thrift.createHttpClient(Users, thrift.createHttpConnection("127.0.0.1", port, {}));
      return () => client.update(argument);
    },
  };
}

async function makeCalls({ port, connections, count }: Calls): Promise<void> {
  const call = end.callerOf(port);
  let left = count;
  async function callInTurn(): Promise<void> {
    while (left-- > 0) if ((await call()).name !== user.name) throw new Error("The server sent a wrong reply");
  }
  await Promise.all(Array.from({ length: connections }, callInTurn));
}

const end = generated ? apache(generated) : await ours();
await once(end.server.listen(0, "127.0.0.1"), "listening");
process.on("disconnect", () => process.exit());
process.on("message", async ({ calls }: { calls?: Calls }) => {
  if (calls) await makeCalls(calls);
  const { user, system } = process.cpuUsage();
  process.send?.(user + system);
});
process.send?.((end.server.address() as AddressInfo).port);
