/**
 * npm's `thrift`, with the code that Apache's compiler generates.
 * @module
 */

import { createRequire } from "node:module";
import { type Adapter, recordsPerFlush } from "./codec.ts";

const require = createRequire(import.meta.url);

type Method = (protocol: unknown) => void;

/** The methods of a generated class, which newer compilers key by symbols. */
export function structMethods({ prototype }: { prototype: Record<string | symbol, Method> }) {
  const method = (name: string) => (prototype[Symbol.for(name)] ?? prototype[name]) as Method;
  return { read: method("read"), write: method("write") };
}

export const apache: Adapter = async ({ schema, protocol }) => {
  const thrift = require("thrift");
  const Protocol = protocol === "binary" ? thrift.TBinaryProtocol : thrift.TCompactProtocol;
  return (typeName) => {
    const Type = require(schema)[typeName];
    const { read, write } = structMethods(Type);
    return {
      decode(bytes, visit) {
        // The framed transport reads a buffer in place, where the buffered one copies it and each i64.
        const transport = new thrift.TFramedTransport(bytes);
        const input = new Protocol(transport);
        while (transport.readPos < bytes.length) {
          const record = new Type();
          read.call(record, input);
          visit(record);
        }
      },
      encode(records, emit) {
        const transport = new thrift.TBufferedTransport(undefined, emit);
        const output = new Protocol(transport);
        let count = 0;
        for (const record of records) {
          write.call(record, output);
          if (++count % recordsPerFlush === 0) transport.flush();
        }
        transport.flush();
      },
    };
  };
};
