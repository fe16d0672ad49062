import type { AddressInfo, Server as NetServer, Socket } from "node:net";
import type { TlsOptions } from "node:tls";
import { ServerConnection } from "../../rpc/server/connection.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { type ConnectionOptions, resolveServerSettings, type ServerSettings } from "../../rpc/server/options.ts";
import type { Processor } from "../../rpc/server/processor.ts";
import { report } from "../../rpc/server/report.ts";
import { positiveOption, startTimer } from "../../rpc/timers.ts";
import { TransportError } from "../../wire/errors.ts";
import { limitOption } from "../../wire/settings.ts";
import { type Address, describeEndpoint, endpointOf } from "./address.ts";
import { connectionInfoOf, socketError, socketLink } from "./socket-link.ts";

export interface ServeOptions extends Address, ConnectionOptions {
  /** The options of `tls.createServer`: `key` and `cert`, and `ca` with `requestCert` for client certificates. */
  readonly tls?: TlsOptions | undefined;
  /** How many connections may be open. Further ones are closed at once. @default 10_000 */
  readonly maxConnections?: number | undefined;
  /** Runs before a connection's first request is read. It can fill `state`, or throw to refuse the connection. */
  readonly onConnect?: ((connection: ConnectionInfo) => unknown) | undefined;
  /** Runs once each connection has closed, a refused one included. */
  readonly onDisconnect?: ((connection: ConnectionInfo) => unknown) | undefined;
}

export interface Server {
  /** The port that the server listens on, which the system chose if `port` was 0. It is 0 on a Unix socket. */
  readonly port: number;
  /** How many connections are open. */
  readonly connections: number;
  /**
   * Stops listening, runs the requests that have arrived, and tells later ones that they were not run. After `graceMs`, 5000 by default,
   * it aborts the handlers' signals and drops the connections that are left.
   */
  close(options?: { readonly graceMs?: number | undefined }): Promise<void>;
}

export async function serve(processor: Processor, options: ServeOptions): Promise<Server> {
  const endpoint = endpointOf(options);
  const settings = resolveServerSettings(processor, options);
  if (options.tls && typeof options.tls !== "object") throw new TypeError("The option tls needs { key, cert }");
  const handshakeTimeout = Math.min(settings.readTimeoutMs, 2 ** 31 - 1);
  const listener = options.tls
    ? (await import("node:tls")).createServer({ handshakeTimeout, ...options.tls })
    : (await import("node:net")).createServer();
  const server = new SocketServer(listener, settings, options);
  await new Promise<void>((resolve, reject) => {
    listener.once("error", (cause) => {
      const message = `Cannot listen on ${describeEndpoint(endpoint)}: ${cause.message}`;
      reject(new TransportError("could-not-bind", message, { cause }));
    });
    listener.listen({ ...endpoint, backlog: 4096 }, resolve);
  });
  server.onListening();
  return server;
}

class SocketServer implements Server {
  port = 0;
  readonly #listener: NetServer;
  readonly #settings: ServerSettings;
  readonly #options: ServeOptions;
  readonly #connections = new Set<ServerConnection>();
  /** Every open socket, including those whose TLS handshake is unfinished. */
  readonly #sockets = new Set<Socket>();
  #closed: Promise<void> | undefined;

  constructor(listener: NetServer, settings: ServerSettings, options: ServeOptions) {
    this.#listener = listener;
    this.#settings = settings;
    this.#options = options;
    const maxConnections = positiveOption("maxConnections", options.maxConnections, 10_000);
    listener.maxConnections = maxConnections;
    listener.on("drop", (peer) => {
      const error = new TransportError(
        "not-open",
        `Another connection would exceed maxConnections (${maxConnections})`,
      );
      this.#report(error, { ...peer, state: {} });
    });
    listener.on("connection", (socket) => {
      this.#sockets.add(socket);
      socket.once("close", () => this.#sockets.delete(socket));
    });
    listener.on(options.tls ? "secureConnection" : "connection", (socket: Socket) => this.#accept(socket));
    listener.on("tlsClientError", (error: NodeJS.ErrnoException, socket: Socket) => {
      // A peer that merely leaves, as a health check does, is not worth reporting.
      if (error.code !== "ECONNRESET") this.#report(socketError("The TLS handshake failed", error, true));
      socket.destroy();
    });
  }

  get connections(): number {
    return this.#connections.size;
  }

  onListening(): void {
    this.port = (this.#listener.address() as AddressInfo).port ?? 0;
    this.#listener.on("error", (error) => this.#report(socketError("Cannot accept a connection", error)));
  }

  async close({ graceMs }: { readonly graceMs?: number | undefined } = {}): Promise<void> {
    const timer = startTimer(() => this.#destroy(), limitOption("graceMs", graceMs, 5000));
    await (this.#closed ??= this.#shutDown());
    clearTimeout(timer);
  }

  async #shutDown(): Promise<void> {
    const stopped = new Promise((resolve) => this.#listener.close(resolve));
    for (const connection of this.#connections) connection.shutDown();
    await Promise.all(Array.from(this.#connections, ({ closed }) => closed));
    this.#destroy();
    await stopped;
  }

  #destroy(): void {
    const reason = new TransportError("not-open", "The server has been closed");
    for (const connection of this.#connections) connection.destroy(reason);
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(socket: Socket): void {
    if (this.#closed) {
      socket.destroy();
      return;
    }
    socket.allowHalfOpen = true; // Replies may still be due when the peer's output ends.
    const { onConnect, onDisconnect } = this.#options;
    const connection = new ServerConnection(socketLink(socket), connectionInfoOf(socket), this.#settings);
    this.#connections.add(connection);
    const admitted = (async () => onConnect?.(connection.info))().then(
      () => connection.start(),
      (error) => connection.fail(error),
    );
    connection.closed
      .then(async () => {
        this.#connections.delete(connection);
        if (onConnect) await admitted;
        await onDisconnect?.(connection.info);
      })
      .catch((error) => this.#report(error, connection.info));
  }

  #report(error: unknown, connection?: ConnectionInfo): void {
    report(this.#settings.onError, error, { connection });
  }
}
