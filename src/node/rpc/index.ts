/**
 * The doors to RPC in Node. What is behind them is loaded on first use, so that a program that only reads files does
 * not pay for it.
 * @module
 */

import type { Channel } from "../../rpc/channel.ts";
import type { Processor } from "../../rpc/server/processor.ts";
import type { ConnectOptions } from "./connect.ts";
import type { ServeOptions, Server } from "./serve.ts";

export { toHttpListener } from "./http-listener.ts";
export type { ConnectOptions, ServeOptions, Server };

/**
 * Listens on TCP, TLS or a Unix socket, and answers each peer in its own framing and protocol.
 * @example const server = await serve(processor, { port: 9090 }); // Loopback, unless `host` is given.
 */
export async function serve(processor: Processor, options: ServeOptions): Promise<Server> {
  return (await import("./serve.ts")).serve(processor, options);
}

/**
 * Opens a channel on TCP, TLS or a Unix socket.
 * @example const channel = await connect({ host, port: 9090, protocol: compact, framing: "framed" });
 */
export async function connect(options: ConnectOptions): Promise<Channel> {
  return (await import("./connect.ts")).connect(options);
}
