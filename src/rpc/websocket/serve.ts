import { resolveSettings } from "../../wire/settings.ts";
import type { Processor } from "../server/processor.ts";
import { type ServeStreamsOptions, serveLink } from "../server/serve-streams.ts";
import { type WebSocketLike, WebSocketLink } from "./link.ts";

/**
 * Serves one WebSocket that a server has accepted, with one message to a frame. It resolves when the socket has closed,
 * and failures go to `onError`.
 * @example new WebSocketServer({ server }).on("connection", (socket) => serveWebSocket(processor, socket));
 */
export async function serveWebSocket(
  processor: Processor,
  socket: WebSocketLike,
  options: ServeStreamsOptions = {},
): Promise<void> {
  return serveLink(processor, () => new WebSocketLink(socket, resolveSettings(options).maxFrameBytes), options);
}
