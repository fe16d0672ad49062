/**
 * Clients and servers, on any streams or behind any `fetch`. Sockets are in `thriftstream/node`.
 * @module
 */

export { ApplicationError } from "../envelope/application-error.ts";
export type { CallOptions, Channel, ChannelOptions, Priority } from "./channel.ts";
export { type Client, type ClientCall, type ClientInterceptor, type ClientOptions, createClient } from "./client.ts";
export { type StreamChannelOptions, streamChannel } from "./client-connection.ts";
export type { CallContext, ConnectionInfo, ConnectionState } from "./context.ts";
export { DeclaredError } from "./declared-error.ts";
export { createFetchHandler, type FetchHandlerOptions } from "./fetch-handler.ts";
export { type HttpChannelOptions, HttpError, httpChannel } from "./http-channel.ts";
export { type MemoryChannelOptions, memoryChannel } from "./memory-channel.ts";
export {
  createProcessor,
  type Fallback,
  type HandleOptions,
  type Handlers,
  type MultiplexOptions,
  multiplex,
  type Processor,
  type ProcessorOptions,
  type ServerCall,
  type ServerInterceptor,
} from "./processor.ts";
export type { ErrorHook } from "./report.ts";
export { type ServeStreamsOptions, serveStreams } from "./serve-streams.ts";
