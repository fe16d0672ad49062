/**
 * npm's `thriftrw`, which reads IDL at run time and has only the Binary protocol.
 * @module
 */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Adapter } from "./codec.ts";

const require = createRequire(import.meta.url);

export const thriftrw: Adapter = async ({ schema }) => {
  const { ReadResult, WriteResult } = require("bufrw");
  const idl = new (require("thriftrw").Thrift)({ source: readFileSync(schema, "utf8") });
  const enums = Object.values<{ namesToValues: Record<string, number> }>(idl.models).filter(
    (model) => model.namesToValues,
  );
  // Its fastest calls reuse a result object, and write into a buffer that is known to be large enough.
  const output = Buffer.allocUnsafe(64 * 1024 * 1024);
  return (typeName) => {
    const { rw } = idl.getType(typeName);
    return {
      enumNumbers: new Map(enums.flatMap((model) => Object.entries(model.namesToValues))),
      decode(bytes, visit) {
        const result = new ReadResult();
        for (let offset = 0; offset < bytes.length; offset = result.offset) {
          if (rw.poolReadFrom(result, bytes, offset).err) throw result.err;
          visit(result.value);
        }
      },
      encode(records, emit) {
        const result = new WriteResult(null, 0);
        for (const record of records) {
          if (rw.poolWriteInto(result, record, output, result.offset).err) throw result.err;
        }
        emit(output.subarray(0, result.offset));
      },
    };
  };
};
