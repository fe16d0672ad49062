import type { Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import { abortable, ignore } from "../../io/source.ts";
import type { Channel } from "../../rpc/channel.ts";
import { ClientConnection, checkStreamOptions, type StreamChannelOptions } from "../../rpc/client/connection.ts";
import { BaseChannel, failAll, type PendingCall } from "../../rpc/client/pending-call.ts";
import { durationOption, startTimer } from "../../rpc/timers.ts";
import { TransportError } from "../../wire/errors.ts";
import { type Address, describeEndpoint, type Endpoint, endpointOf } from "./address.ts";
import { checkSasl, logIn, type SaslPlain } from "./sasl.ts";
import { socketError, socketLink } from "./socket-link.ts";

export interface ConnectOptions extends Address, StreamChannelOptions {
  /** `true`, or the options of `tls.connect`, such as `ca`, `cert` and `key`. The server's certificate is verified. */
  readonly tls?: boolean | TlsOptions | undefined;
  /** Logs in by SASL PLAIN, as Hive and Spark need by default. It implies `framing: "framed"`. */
  readonly sasl?: SaslPlain | undefined;
  /** For each connection, TLS, SASL and `onConnect` included. @default 30_000 */
  readonly connectTimeoutMs?: number | undefined;
  /** Whether the next call after a lost connection makes a new one. No call is ever sent twice. @default true */
  readonly reconnect?: boolean | undefined;
  /**
   * Sets up each connection, the first included, through the channel that it is given. Other calls wait until it has
   * finished, and fail if it does.
   */
  readonly onConnect?: ((channel: Channel) => unknown) | undefined;
  /** Aborting gives up the first connection. */
  readonly signal?: AbortSignal | undefined;
}

export async function connect(options: ConnectOptions): Promise<Channel> {
  const channel = new SocketChannel(options);
  try {
    await abortable(() => channel.open(), options.signal);
    return channel;
  } catch (error) {
    await channel.close();
    throw error;
  }
}

/** A channel that outlives its connections. */
class SocketChannel extends BaseChannel {
  readonly #options: ConnectOptions;
  readonly #endpoint: Endpoint;
  readonly #connectTimeoutMs: number;
  readonly #waiting = new Set<PendingCall>();
  #connection: ClientConnection | undefined;
  /** Set while a connection is being made. */
  #attempt: AbortController | undefined;

  constructor(options: ConnectOptions) {
    const endpoint = endpointOf(options);
    super(options);
    const { sasl, framing = sasl && "framed" } = options;
    if (sasl) checkSasl(sasl);
    if (sasl && framing !== "framed") throw new TypeError("SASL has frames of its own: leave out the option framing");
    this.#options = { ...options, framing };
    checkStreamOptions(this.#options);
    this.#endpoint = endpoint;
    this.#connectTimeoutMs = durationOption("connectTimeoutMs", options.connectTimeoutMs, 30_000);
  }

  async open(): Promise<void> {
    const attempt = (this.#attempt = new AbortController());
    const timer = startTimer(() => {
      const limit = `connectTimeoutMs (${this.#connectTimeoutMs})`;
      attempt.abort(new TransportError("timed-out", `${this.#cannotConnect} within ${limit}`));
    }, this.#connectTimeoutMs);
    try {
      const connection = await abortable(() => this.#establish(attempt.signal), attempt.signal);
      this.#connection = connection;
      for (const call of this.#waiting) connection.carry(call);
    } catch (error) {
      attempt.abort(error);
      failAll(this.#waiting, error);
      throw error;
    } finally {
      clearTimeout(timer);
      this.#waiting.clear();
      this.#attempt = undefined;
    }
  }

  protected carry(call: PendingCall): void {
    if (this.#connection && (this.#connection.isOpen || this.#options.reconnect === false)) {
      this.#connection.carry(call);
      return;
    }
    this.#waiting.add(call);
    call.onFailure = () => this.#waiting.delete(call);
    if (!this.#attempt) this.open().catch(ignore);
  }

  protected override async release(reason: TransportError): Promise<void> {
    this.#attempt?.abort(reason);
    await this.#connection?.close();
  }

  get #cannotConnect(): string {
    return `Cannot connect to ${describeEndpoint(this.#endpoint)}`;
  }

  async #establish(signal: AbortSignal): Promise<ClientConnection> {
    const { sasl, onConnect } = this.#options;
    const link = socketLink(await this.#dial(signal));
    if (sasl) await logIn(link, sasl);
    const connection = new ClientConnection(link, this.#options);
    await onConnect?.(connection);
    return connection;
  }

  /** The socket is destroyed whenever `signal` aborts. */
  async #dial(signal: AbortSignal): Promise<Socket> {
    const { tls } = this.#options;
    const endpoint = this.#endpoint;
    const net = await import("node:net");
    const secure = tls ? await import("node:tls") : undefined;
    signal.throwIfAborted();
    // Node names the host to the server only when asked, and an address may not be named.
    const named = "host" in endpoint && !net.isIP(endpoint.host) ? { servername: endpoint.host } : {};
    const socket = secure?.connect({ ...named, ...(tls === true ? {} : tls), ...endpoint }) ?? net.connect(endpoint);
    signal.addEventListener("abort", () => socket.destroy());
    return new Promise((resolve, reject) => {
      let isReached = false;
      socket.once("connect", () => (isReached = true));
      socket.once(secure ? "secureConnect" : "connect", () => resolve(socket));
      socket.on("error", (error) => reject(socketError(this.#cannotConnect, error, isReached)));
    });
  }
}
