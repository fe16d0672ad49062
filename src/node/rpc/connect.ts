import type { Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import { abortable } from "../../io/source.ts";
import type { Channel } from "../../rpc/channel.ts";
import { type Dialer, Pool, type PoolOptions } from "../../rpc/client/pool.ts";
import { type Address, describeEndpoint, type Endpoint, endpointsOf } from "./address.ts";
import { checkSasl, logIn, type SaslPlain } from "./sasl.ts";
import { socketError, socketLink } from "./socket-link.ts";

export interface ConnectOptions extends Address, PoolOptions {
  /** Several servers of the same service, in place of `host`, `port` and `path`. Calls go to those that are up. */
  readonly addresses?: readonly Address[] | undefined;
  /** Leaves connecting to the first call, so that a program can start before its server. @default false */
  readonly lazy?: boolean | undefined;
  /** `true`, or the options of `tls.connect`, such as `ca`, `cert` and `key`. The server's certificate is verified. */
  readonly tls?: boolean | TlsOptions | undefined;
  /** Logs in by SASL PLAIN, as Hive and Spark need by default. It implies `framing: "framed"`. */
  readonly sasl?: SaslPlain | undefined;
  /** Aborting gives up waiting for the first connection. It has no effect once `connect` has resolved. */
  readonly signal?: AbortSignal | undefined;
}

export async function connect(options: ConnectOptions): Promise<Channel> {
  const dialers = endpointsOf(options).map((endpoint) => dialerOf(endpoint, options));
  const { sasl, framing = sasl && "framed" } = options;
  if (sasl) checkSasl(sasl);
  if (sasl && framing !== "framed") throw new TypeError("SASL has frames of its own: leave out the option framing");
  const pool = new Pool(dialers, { ...options, framing });
  try {
    await abortable(async () => options.lazy || pool.open(), options.signal);
    return pool;
  } catch (error) {
    await pool.close();
    throw error;
  }
}

function dialerOf(endpoint: Endpoint, { tls, sasl }: ConnectOptions): Dialer {
  return {
    name: describeEndpoint(endpoint),
    async dial(signal) {
      const link = socketLink(await openSocket(endpoint, tls, signal));
      if (sasl) await logIn(link, sasl);
      return link;
    },
  };
}

/** The socket is destroyed whenever `signal` aborts. */
async function openSocket(endpoint: Endpoint, tls: ConnectOptions["tls"], signal: AbortSignal): Promise<Socket> {
  const net = await import("node:net");
  const secure = tls ? await import("node:tls") : undefined;
  signal.throwIfAborted();
  // Node sends the server's name (SNI) only when asked to, and an IP address is not allowed there.
  const named = "host" in endpoint && !net.isIP(endpoint.host) ? { servername: endpoint.host } : {};
  const socket = secure?.connect({ ...named, ...(tls === true ? {} : tls), ...endpoint }) ?? net.connect(endpoint);
  signal.addEventListener("abort", () => socket.destroy());
  return new Promise((resolve, reject) => {
    const action = `Cannot connect to ${describeEndpoint(endpoint)}`;
    let isReached = false;
    socket.once("connect", () => (isReached = true));
    socket.once(secure ? "secureConnect" : "connect", () => resolve(socket));
    socket.on("error", (error) => reject(socketError(action, error, isReached)));
  });
}
