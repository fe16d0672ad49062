/**
 * Thrift IDL: its syntax tree, the resolution of its names, and schemas made from it.
 * @module
 */

export type * as ast from "./ast.ts";
export { IdlError, type IdlErrorCode } from "./errors.ts";
export type { IdlFile, Located } from "./file.ts";
export { type Idl, type IdlOptions, type ParseIdlOptions, parseIdl } from "./idl.ts";
export { type ParseOptions, parse } from "./parser.ts";
export { printAnnotations, printType } from "./print.ts";
export { type Visitor, type Walker, walk } from "./walk.ts";
