import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { openSource } from "../../io/source.ts";
import { connectionsOfRequests, respondersOfHandlers } from "../../rpc/http/handlers.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { printError } from "../../rpc/server/report.ts";
import { describeValue } from "../../wire/text.ts";
import { NodeHttpPeer } from "./http-peer.ts";
import { parsedBodyOf } from "./parsed-body.ts";
import { connectionInfoOf } from "./socket-link.ts";

type Handler = (request: Request) => Response | Promise<Response>;

/** @param body The request's body, if a framework has read it and does not keep it in `request.body`. */
type HttpListener = (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
  body?: unknown,
) => Promise<void>;

/**
 * Adapts a handler from `createFetchHandler`, or a function that routes to one, to `node:http`, `node:https`,
 * `node:http2` and the frameworks on top of them. It is fastest when it is given the handler itself.
 * @example http.createServer(toHttpListener(createFetchHandler(processor))).listen(8080, "127.0.0.1");
 */
export function toHttpListener(handle: Handler): HttpListener {
  if (typeof handle !== "function") {
    throw new TypeError(`The handler is ${describeValue(handle)}, expected one from createFetchHandler`);
  }
  const responder = respondersOfHandlers.get(handle);
  const connections = new WeakMap<object, ConnectionInfo>();
  let lastValidHost: string | undefined;

  function connectionOf(incoming: IncomingMessage): ConnectionInfo {
    // Over HTTP/2, each request has a stand-in of its own for the socket.
    const key = (incoming as unknown as Http2ServerRequest).stream?.session ?? incoming.socket;
    let connection = connections.get(key);
    if (!connection) connections.set(key, (connection = connectionInfoOf(incoming.socket)));
    return connection;
  }

  return async (request, response, body) => {
    // HTTP/2's compatible API has all the members that are used here.
    const [incoming, outgoing] = [request as IncomingMessage, response as ServerResponse];
    let connection: ConnectionInfo | undefined;
    let peer: NodeHttpPeer | undefined;
    try {
      connection = connectionOf(incoming);
      peer = new NodeHttpPeer(incoming, outgoing, connection, parsedBodyOf(incoming, body));
      if (peer.host !== lastValidHost && !URL.canParse(`http://${peer.host}`)) return await refuse(peer);
      lastValidHost = peer.host;
      await (responder ? responder.serve(peer) : callHandler(handle, peer, connection));
    } catch (error) {
      if (!peer?.left) printError(error, { connection });
      if (outgoing.headersSent) peer?.destroy();
      else outgoing.writeHead(500, incoming.httpVersionMajor < 2 ? { connection: "close" } : {}).end();
    }
  };
}

async function callHandler(handle: Handler, peer: NodeHttpPeer, connection: ConnectionInfo): Promise<void> {
  let request: Request;
  try {
    request = peer.requestWithBody();
  } catch {
    return refuse(peer);
  }
  connectionsOfRequests.set(request, connection);
  const { status, headers, body } = await handle(request);
  const cookies = headers.getSetCookie();
  peer.writeHead(status, { ...Object.fromEntries(headers), ...(cookies.length > 0 ? { "set-cookie": cookies } : {}) });
  await peer.pump(openSource(body ?? []));
}

/** For a request whose host, URL or method is malformed. */
function refuse(peer: NodeHttpPeer): Promise<void> | undefined {
  return peer.respond({ status: 400, headers: {}, body: undefined });
}
