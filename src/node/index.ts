/**
 * What needs Node: files, IDL on disk, and sockets.
 * @module
 */

export { type CreateFileOptions, createFile } from "./create-file.ts";
export { loadLintConfig } from "./lint-config.ts";
export { lintFiles } from "./lint-files.ts";
export { loadIdl } from "./load-idl.ts";
export { type OpenFileOptions, openFile } from "./open-file.ts";
export { type FileRange, readRange, type SplitFileOptions, splitFile } from "./ranges.ts";
export { type ConnectOptions, connect, type ServeOptions, type Server, serve, toHttpListener } from "./rpc/index.ts";
export { toSink } from "./to-sink.ts";
