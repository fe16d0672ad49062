/**
 * Clients and servers, on any streams or behind any `fetch`. Sockets are in `thriftstream/node`.
 * @module
 */

export { ApplicationError } from "../message/application-error.ts";
export type { CallOptions, Channel, ChannelOptions, Priority } from "./channel.ts";
export {
  type Client,
  type ClientCall,
  type ClientInterceptor,
  type ClientOptions,
  createClient,
} from "./client/client.ts";
export { type StreamChannelOptions, streamChannel } from "./client/connection.ts";
export { type MemoryChannelOptions, memoryChannel } from "./client/memory-channel.ts";
export type { RetryOptions } from "./client/retry.ts";
export { DeclaredError } from "./declared-error.ts";
export { type HttpChannelOptions, httpChannel } from "./http/channel.ts";
export type { CorsOptions } from "./http/cors.ts";
export { HttpError } from "./http/error.ts";
export { createFetchHandler } from "./http/fetch-handler.ts";
export type { FetchHandlerOptions } from "./http/responder.ts";
export type { CallContext, ConnectionInfo, ConnectionState } from "./server/context.ts";
export {
  createProcessor,
  type HandleOptions,
  type Handlers,
  type MultiplexOptions,
  multiplex,
  type Processor,
  type ProcessorOptions,
} from "./server/processor.ts";
export type { ErrorHook } from "./server/report.ts";
export type { CallOutcome, Fallback, FinishedCall, ServerCall, ServerInterceptor } from "./server/route.ts";
export { type ServeStreamsOptions, serveStreams } from "./server/serve-streams.ts";
export { type Streamed, streamed } from "./streaming/streamed.ts";
export type { WithStreams } from "./streaming/types.ts";
export { withStreams } from "./streaming/with-streams.ts";
export { type WebSocketChannelOptions, webSocketChannel } from "./websocket/channel.ts";
export type { WebSocketLike } from "./websocket/link.ts";
export { serveWebSocket } from "./websocket/serve.ts";
