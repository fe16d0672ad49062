/**
 * What needs Node: files, IDL on disk, and sockets.
 * @module
 */

export { type CreateFileOptions, createFile } from "./file/create-file.ts";
export { type OpenFileOptions, openFile } from "./file/open-file.ts";
export { type FileRange, readRange, type SplitFileOptions, splitFile } from "./file/ranges.ts";
export { type FileEntry, type FileRecords, type ReadFilesOptions, readFiles } from "./file/read-files.ts";
export { toSink } from "./file/to-sink.ts";
export { loadLintConfig } from "./idl/lint-config.ts";
export { lintFiles } from "./idl/lint-files.ts";
export { loadIdl } from "./idl/load-idl.ts";
export { type ConnectOptions, connect, type ServeOptions, type Server, serve, toHttpListener } from "./rpc/index.ts";
