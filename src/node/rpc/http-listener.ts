import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { readableOf } from "../../io/pair.ts";
import { openSource } from "../../io/source.ts";
import { connectionsOfRequests } from "../../rpc/http/http.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { printError } from "../../rpc/server/report.ts";
import { TransportError } from "../../wire/errors.ts";
import { describeValue } from "../../wire/text.ts";
import { toSink } from "../file/to-sink.ts";
import { connectionInfoOf } from "./socket-link.ts";

/**
 * Adapts a handler from `createFetchHandler`, or a function that routes to one, to `node:http` and `node:https`.
 * @example http.createServer(toHttpListener(createFetchHandler(processor))).listen(8080, "127.0.0.1");
 */
export function toHttpListener(
  handle: (request: Request) => Response | Promise<Response>,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  if (typeof handle !== "function") {
    throw new TypeError(`The handler is ${describeValue(handle)}, expected one from createFetchHandler`);
  }
  const connections = new WeakMap<Socket, ConnectionInfo>();
  return async (incoming, outgoing) => {
    const connection = connections.get(incoming.socket) ?? connectionInfoOf(incoming.socket);
    const controller = new AbortController();
    outgoing.once("close", () => {
      if (!outgoing.writableEnded) controller.abort(new TransportError("end-of-file", "The client has left"));
    });
    let request: Request | undefined;
    try {
      request = toRequest(incoming, connection, controller.signal);
      connections.set(incoming.socket, connection);
      connectionsOfRequests.set(request, connection);
      const response = await handle(request);
      for (const [name, value] of response.headers) outgoing.appendHeader(name, value);
      // What is left of a refused body is not worth reading.
      if (!incoming.complete) outgoing.setHeader("connection", "close");
      outgoing.writeHead(response.status);
      if (response.body) await response.body.pipeTo(toSink(outgoing));
      else outgoing.end();
    } catch (error) {
      if (request && !controller.signal.aborted) printError(error, { connection });
      if (outgoing.headersSent) outgoing.destroy();
      else outgoing.writeHead(request ? 500 : 400, { connection: "close" }).end();
    }
  };
}

function toRequest(incoming: IncomingMessage, connection: ConnectionInfo, signal: AbortSignal): Request {
  const { method = "GET", rawHeaders } = incoming;
  const headers = new Headers();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    headers.append(rawHeaders[index] as string, rawHeaders[index + 1] as string);
  }
  // Joined as text, since resolving would read a path that starts with two slashes as a host.
  const { origin } = new URL(`${connection.tls ? "https" : "http"}://${incoming.headers.host ?? "localhost"}`);
  const url = incoming.url?.startsWith("/") ? origin + incoming.url : new URL(incoming.url ?? "", origin);
  const body = method === "POST" ? readableOf(openSource(incoming)) : null;
  return new Request(url, { method, headers, body, signal, duplex: "half" } as RequestInit);
}
