import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest } from "node:http2";
import type { Socket } from "node:net";
import { readableOf } from "../../io/pair.ts";
import { openSource, type Supply } from "../../io/source.ts";
import type { Body } from "../../rpc/http/body.ts";
import { fromRawHeaders } from "../../rpc/http/headers.ts";
import { NodeBody } from "../../rpc/http/node-body.ts";
import type { HttpPeer, HttpResponse } from "../../rpc/http/peer.ts";
import type { Account } from "../../rpc/server/budget.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { TransportError } from "../../wire/errors.ts";
import { native } from "../../wire/native.ts";

/** A longer body is written in pieces of this size, so that the budget sees a slow client make progress. */
const PIECE_BYTES = 262_144;
const SHORT_BYTES = 2048;

/** The response headers that several parts of a server add to. */
const listHeaders = ["set-cookie", "vary", "cache-control", "link", "server-timing", "access-control-expose-headers"];

/** A call's `context.connection`, whose `request` is made only if a handler looks at it. */
class RequestConnection implements ConnectionInfo {
  /** An own property, so that spreading the object keeps it. One getter serves all objects, which keeps them cheap. */
  static readonly #request: PropertyDescriptor = {
    enumerable: true,
    get(this: RequestConnection) {
      return this.#peer.request();
    },
  };

  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
  readonly state: ConnectionInfo["state"];
  declare readonly tls?: ConnectionInfo["tls"];
  readonly #peer: HttpPeer;

  constructor(connection: ConnectionInfo, peer: HttpPeer) {
    this.#peer = peer;
    this.remoteAddress = connection.remoteAddress;
    this.remotePort = connection.remotePort;
    this.localAddress = connection.localAddress;
    this.localPort = connection.localPort;
    this.state = connection.state;
    if (connection.tls) this.tls = connection.tls;
    Object.defineProperty(this, "request", RequestConnection.#request);
  }
}

/** What to call when a socket closes. The responses share one listener, since Node warns of more than ten. */
const queuedOnSockets = /* @__PURE__ */ new WeakMap<Socket, Set<() => void>>();

/** Node does not tell a pipelined response that its socket has closed while it waited for an earlier one. */
function watchQueued(socket: Socket, outgoing: ServerResponse, onClose: () => void): void {
  const queued = queuedOnSockets.get(socket) ?? new Set();
  if (!queuedOnSockets.has(socket)) {
    queuedOnSockets.set(socket, queued);
    socket.once("close", () => {
      for (const tell of queued) tell();
    });
  }
  queued.add(onClose);
  outgoing.once("socket", () => queued.delete(onClose));
}

/** One request of `node:http`, `node:https` or the compatible API of `node:http2`, and its response. */
export class NodeHttpPeer implements HttpPeer {
  readonly method: string;
  readonly host: string;
  readonly headers: Map<string, string>;
  onLeave: ((reason: unknown) => void) | undefined;
  left: { readonly reason: unknown } | undefined;
  readonly #incoming: IncomingMessage;
  readonly #outgoing: ServerResponse;
  readonly #connection: ConnectionInfo;
  readonly #parsedBody: Uint8Array | undefined;
  #supply: Supply<Uint8Array> | undefined;
  #request: Request | undefined;
  #controller: AbortController | undefined;
  /** Ends the wait for a write that the client will never take. */
  #interruptWrite: (() => void) | undefined;

  /** @param parsedBody The body, if a framework has read it already. */
  constructor(
    incoming: IncomingMessage,
    outgoing: ServerResponse,
    connection: ConnectionInfo,
    parsedBody: Uint8Array | undefined,
  ) {
    this.method = incoming.method ?? "GET";
    this.headers = fromRawHeaders(incoming.rawHeaders);
    this.host = (incoming.headers[":authority"] as string | undefined) ?? incoming.headers.host ?? "localhost";
    this.#incoming = incoming;
    this.#outgoing = outgoing;
    this.#connection = connection;
    this.#parsedBody = parsedBody;
    const isQueued = outgoing.socket === null && incoming.socket?.once !== undefined;
    if (outgoing.closed || (isQueued && incoming.socket.destroyed)) this.#onClose();
    else outgoing.on("close", () => this.#onClose());
    if (isQueued && !incoming.socket.destroyed) watchQueued(incoming.socket, outgoing, () => this.#onClose());
  }

  get isParsed(): boolean {
    return this.#parsedBody !== undefined;
  }

  openBody(): Body {
    const parsed = this.#parsedBody;
    const declaredBytes = parsed?.length ?? (Number(this.headers.get("content-length")) || 0);
    return { supply: (this.#supply = parsed ? openSource(parsed) : new NodeBody(this.#incoming)), declaredBytes };
  }

  request(): Request {
    return (this.#request ??= this.#makeRequest(null));
  }

  /** The request for a function of the user's, which reads the body itself. */
  requestWithBody(): Request {
    if (this.isParsed) for (const name of ["content-encoding", "content-length"]) this.headers.delete(name);
    return this.#makeRequest(this.method === "POST" ? readableOf(this.openBody().supply) : null);
  }

  connection(): ConnectionInfo {
    return new RequestConnection(this.#connection, this);
  }

  respond({ status, headers, body }: HttpResponse, account?: Account): Promise<void> | undefined {
    if (this.left) return body && "next" in body ? body.cancel(this.left.reason) : undefined;
    this.writeHead(status, headers);
    if (body && "next" in body) return this.pump(body);
    if (body && body.length > PIECE_BYTES) return this.#writeInPieces(body, account);
    this.#end(body);
    if (!body || !account || this.#outgoing.writableLength === 0) return undefined;
    account.sending(body.length);
    return new Promise((resolve) => (this.#interruptWrite = resolve));
  }

  writeHead(status: number, headers: Record<string, string | string[]>): void {
    // The rest of a refused body is not worth reading.
    if (!this.#incoming.complete && this.#incoming.httpVersionMajor < 2) headers.connection = "close";
    // `writeHead` would replace a list that middleware has begun, such as its cookies.
    for (const name of listHeaders) {
      const earlier = headers[name] && this.#outgoing.getHeader(name);
      if (earlier) headers[name] = [earlier, headers[name]].flat().map(String);
    }
    this.#outgoing.writeHead(status, headers);
  }

  /** Writes a body as fast as the client takes it. If the body fails, the response is cut off and the error is thrown. */
  async pump(body: Supply<Uint8Array>): Promise<void> {
    try {
      this.onLeave = (reason) => body.cancel(reason);
      for (let chunk = await body.next(); chunk && !this.left; chunk = await body.next()) await this.#write(chunk);
      if (this.left) await body.cancel(this.left.reason);
      else this.#end(undefined);
    } catch (error) {
      if (this.left) return;
      this.destroy();
      throw error;
    }
  }

  destroy(): void {
    // Over HTTP/2, only an error resets the stream in a way that a client cannot take for its end.
    this.#outgoing.destroy(this.#incoming.httpVersionMajor < 2 ? undefined : new Error("The response was given up"));
  }

  async #writeInPieces(body: Uint8Array, account: Account | undefined): Promise<void> {
    for (let start = 0; start < body.length && !this.left; start += PIECE_BYTES) {
      // All of the body stays in memory until its last piece has left, so the count falls only by a token amount.
      account?.sending(body.length - start / PIECE_BYTES);
      await this.#write(body.subarray(start, start + PIECE_BYTES));
    }
    if (!this.left) this.#end(undefined);
  }

  #write(chunk: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      this.#interruptWrite = resolve;
      this.#outgoing.write(chunk, () => resolve());
    });
  }

  #end(body: Uint8Array | undefined): void {
    // Node sends a string in one piece with the headers, which for a short body is cheaper than a second buffer.
    const text = body && body.length <= SHORT_BYTES && native?.latin1Slice.call(body, 0, body.length);
    if (text) this.#outgoing.end(text, "latin1");
    else this.#outgoing.end(body);
    if (this.#incoming.httpVersionMajor < 2) return;
    // HTTP/2 keeps a stream open until both sides have ended it, so the rest of a refused body is discarded.
    this.#supply?.release();
    this.#incoming.resume();
  }

  #onClose(): void {
    this.#interruptWrite?.();
    const isAborted = (this.#incoming as unknown as Http2ServerRequest).stream?.aborted;
    if (this.#outgoing.writableEnded && !isAborted) return;
    const reason = new TransportError("end-of-file", "The client has left");
    this.left = { reason };
    this.#controller?.abort(reason);
    this.onLeave?.(reason);
  }

  #makeRequest(body: ReadableStream<Uint8Array> | null): Request {
    const { url: path = "" } = this.#incoming;
    const { origin } = new URL(`${this.#connection.tls ? "https" : "http"}://${this.host}`);
    // Joined as text, since resolving would read a path that starts with two slashes as a host.
    const url = path.startsWith("/") ? origin + path : new URL(path, origin);
    const { signal } = (this.#controller ??= new AbortController());
    if (this.left) this.#controller.abort(this.left.reason);
    return new Request(url, {
      method: this.method,
      headers: [...this.headers],
      body,
      signal,
      duplex: "half",
    } as RequestInit);
  }
}
