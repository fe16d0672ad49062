import { json } from "../../protocol/json/index.ts";
import { TransportError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import type { Channel } from "../channel.ts";
import { type Dialer, Pool, type PoolOptions } from "../client/pool.ts";
import { protocolOption } from "../raw-message.ts";
import { isWebSocket, type WebSocketLike, WebSocketLink } from "./link.ts";

export interface WebSocketChannelOptions extends PoolOptions {}

/**
 * A channel on WebSockets, with one message to a frame, as Apache's JavaScript library speaks it.
 * @param target A URL for the global `WebSocket`, or a function that makes a socket. The first call connects, and later
 * ones reconnect. It can also be one socket, and then the channel ends with that.
 * @example createClient(Calculator, webSocketChannel("wss://example.com/rpc", { protocol: json }));
 */
export function webSocketChannel(
  target: string | URL | WebSocketLike | (() => WebSocketLike | PromiseLike<WebSocketLike>),
  options: WebSocketChannelOptions = {},
): Channel {
  const { maxFrameBytes } = resolveSettings(options);
  const { framing = "none", compression = "none" } = options;
  const sendsText = protocolOption(options.protocol) === json && framing === "none" && compression === "none";
  const linkOf = (socket: WebSocketLike): WebSocketLink => new WebSocketLink(socket, maxFrameBytes, sendsText);
  if (isWebSocket(target)) {
    const link = linkOf(target);
    const pool = new Pool([dialerOf("the WebSocket", async () => link)], { ...options, poolSize: 1, reconnect: false });
    pool.open().catch(() => {}); // The calls report the failure.
    return pool;
  }
  if (typeof target === "function")
    return new Pool([dialerOf("the WebSocket", async () => linkOf(await target()))], options);
  const url = urlOption(target);
  // The query and the user's name may hold secrets.
  const name = `${url.protocol}//${url.host}${url.pathname}`;
  return new Pool([dialerOf(name, async () => linkOf(new (globalSocket())(url.href)))], options);
}

function dialerOf(name: string, open: () => Promise<WebSocketLink>): Dialer {
  return {
    name,
    sendsWholeMessages: true,
    async dial(signal) {
      const link = await open();
      if (signal.aborted) link.destroy(signal.reason);
      signal.addEventListener("abort", () => link.destroy(signal.reason));
      await link.opened.catch((cause: Error) => {
        throw new TransportError("network-error", `Cannot connect to ${name}: ${cause.message}`, { cause });
      });
      return link;
    },
  };
}

function urlOption(target: unknown): URL {
  if (typeof target !== "string" && !(target instanceof URL)) {
    throw new TypeError(
      `The target is ${describeValue(target)}, expected a URL, a WebSocket or a function that makes one`,
    );
  }
  const base = (globalThis as { location?: { href: string } }).location?.href;
  const url = URL.canParse(String(target), base) ? new URL(target, base) : undefined;
  if (!url || !/^(ws|http)s?:$/.test(url.protocol))
    throw new TypeError("The URL must be valid, and begin with ws or wss");
  url.protocol = url.protocol.replace("http", "ws");
  globalSocket();
  return url;
}

function globalSocket(): new (url: string) => WebSocketLike {
  const { WebSocket } = globalThis as { WebSocket?: new (url: string) => WebSocketLike };
  if (WebSocket) return WebSocket;
  throw new TypeError(
    'This runtime has no WebSocket. In place of the URL, give () => new WebSocket(url), from npm\'s "ws"',
  );
}
