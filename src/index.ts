/**
 * The codec: schemas, protocols, records and transports. It runs wherever WHATWG streams do.
 * @module
 */

export { ApplicationError, type ApplicationErrorCode } from "./envelope/application-error.ts";
export { decodeMessage, encodeMessage, type Message, type MessageInput } from "./envelope/message.ts";
export { type ReadRequestOptions, RequestError, readRequest, type ThriftRequest } from "./envelope/read-request.ts";
export type { ResponseWriter } from "./envelope/response-writer.ts";
export { binary } from "./protocol/binary/index.ts";
export { compact } from "./protocol/compact/index.ts";
export { toDebugString } from "./protocol/debug/debug-string.ts";
export { logCalls } from "./protocol/debug/log-calls.ts";
export { json } from "./protocol/json/index.ts";
export type { Protocol, ProtocolOptions } from "./protocol/protocol.ts";
export { type SimpleJsonOptions, simpleJson } from "./protocol/simple-json/index.ts";
export type { RecordEntry } from "./records/decode-batches.ts";
export type { Framing } from "./records/options.ts";
export { type ReadRecordsOptions, type Records, readRecords, ThriftDecoderStream } from "./records/read-records.ts";
export { type TranscodeOptions, transcode } from "./records/transcode.ts";
export { type DecodeOptions, decode, decodePrefix, encode, encodedSize } from "./records/values.ts";
export { ThriftEncoderStream, type WriteRecordsOptions, writeRecords } from "./records/write-records.ts";
export type { FieldSpec, UnionInput, UnionValue } from "./schema/fields.ts";
export { JsonError } from "./schema/json/json-error.ts";
export type { JsonOptions } from "./schema/json/settings.ts";
export { fromJson, toJson } from "./schema/json/text.ts";
export type { Method, MethodSpec, MethodsOf, Service } from "./schema/service.ts";
export * as t from "./schema/t.ts";
export type {
  AliasType,
  EnumType,
  Field,
  Infer,
  InferInput,
  ListType,
  MapType,
  ScalarType,
  StructType,
  Type,
} from "./schema/types.ts";
export { type UnknownField, type UnknownValue, unknownFields } from "./schema/unknown.ts";
export type { Reader } from "./stream/reader.ts";
export type { Sink } from "./stream/sink.ts";
export type { Source } from "./stream/source.ts";
export type { Writer } from "./stream/writer.ts";
export { CompressorStream } from "./transport/compress.ts";
export type { Compression } from "./transport/compression.ts";
export { DecompressorStream } from "./transport/decompress.ts";
export { FrameClient, FrameServer } from "./transport/frame-peers.ts";
export { FrameDecoderStream, FrameReader } from "./transport/frame-reader.ts";
export { FrameEncoderStream, FrameWriter } from "./transport/frame-writer.ts";
export { HeaderReader, HeaderWriter } from "./transport/header.ts";
export type { HeaderMessage, HeaderMessageInput } from "./transport/header-codec.ts";
export { ProtocolId } from "./transport/header-frame.ts";
export { type HeaderTransform, zlibTransform } from "./transport/transform.ts";
export {
  ProtocolError,
  type ProtocolErrorCode,
  ThriftError,
  TransportError,
  type TransportErrorCode,
} from "./wire/errors.ts";
export type { CodecOptions, Dialect, StreamOptions } from "./wire/settings.ts";
export {
  type Envelope,
  type EnvelopeType,
  type FieldHeader,
  type ListHeader,
  type MapHeader,
  WireType,
} from "./wire/wire-type.ts";
