/**
 * The codec: schemas, protocols, records and transports. It runs wherever WHATWG streams do.
 * @module
 */

export { CompressorStream } from "./compression/compress.ts";
export { DecompressorStream } from "./compression/decompress.ts";
export type { Compression } from "./compression/format.ts";
export type { Framing } from "./framing/format.ts";
export { FrameClient, FrameServer } from "./framing/frame-peers.ts";
export { FrameDecoderStream, FrameReader } from "./framing/frame-reader.ts";
export { FrameEncoderStream, FrameWriter } from "./framing/frame-writer.ts";
export type { HeaderMessage, HeaderMessageInput } from "./framing/header/codec.ts";
export { HeaderReader, HeaderWriter } from "./framing/header/streams.ts";
export type { HeaderTransform } from "./framing/header/transform.ts";
export { zlibTransform } from "./framing/header/zlib.ts";
export { ProtocolId } from "./framing/protocol-ids.ts";
export type { Sink } from "./io/sink.ts";
export type { Source } from "./io/source.ts";
export { JsonError } from "./json/json-error.ts";
export type { JsonOptions } from "./json/settings.ts";
export { fromJson, toJson } from "./json/text.ts";
export { ApplicationError, type ApplicationErrorCode } from "./message/application-error.ts";
export { decodeMessage, encodeMessage, type Message, type MessageInput } from "./message/message.ts";
export { type ReadRequestOptions, RequestError, readRequest, type ThriftRequest } from "./message/read-request.ts";
export type { ResponseWriter } from "./message/response-writer.ts";
export {
  type NdjsonRecords,
  type ReadNdjsonOptions,
  readNdjson,
  type ToNdjsonOptions,
  toNdjson,
} from "./ndjson/streams.ts";
export { binary } from "./protocol/binary/index.ts";
export { compact } from "./protocol/compact/index.ts";
export { toDebugString } from "./protocol/debug/debug-string.ts";
export { logCalls } from "./protocol/debug/log-calls.ts";
export { json } from "./protocol/json/index.ts";
export type { Protocol, ProtocolOptions } from "./protocol/protocol.ts";
export type { Reader } from "./protocol/reader.ts";
export { type SimpleJsonOptions, simpleJson } from "./protocol/simple-json/index.ts";
export type { TokenReader } from "./protocol/token-reader.ts";
export type { Writer } from "./protocol/writer.ts";
export type { RecordEntry } from "./records/entry-collector.ts";
export { type DecodeOptions, decode, decodePrefix, encode, encodedSize, encodeInto } from "./records/one-value.ts";
export { type ReadRecordsOptions, readRecords, ThriftDecoderStream } from "./records/read-records.ts";
export type { Records } from "./records/records.ts";
export { type ToThriftOptions, toThrift } from "./records/transcode/to-thrift.ts";
export { type TranscodeOptions, transcode } from "./records/transcode/transcode.ts";
export { ThriftEncoderStream, type WriteRecordsOptions, writeRecords } from "./records/write-records.ts";
export { enumName } from "./schema/enum-name.ts";
export type { FieldSpec, UnionInput, UnionValue } from "./schema/fields.ts";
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
export {
  ProtocolError,
  type ProtocolErrorCode,
  ThriftError,
  TransportError,
  type TransportErrorCode,
} from "./wire/errors.ts";
export type { CodecOptions, Dialect, SkippedField, StreamOptions } from "./wire/settings.ts";
export {
  type Envelope,
  type EnvelopeType,
  type FieldHeader,
  type ListHeader,
  type MapHeader,
  WireType,
} from "./wire/wire-type.ts";
