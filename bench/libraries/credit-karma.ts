/**
 * `@creditkarma/thrift-server-core`, with the code that `@creditkarma/thrift-typescript` generates.
 * @module
 */

import { createRequire } from "node:module";
import { type Adapter, recordsPerFlush } from "./codec.ts";

const require = createRequire(import.meta.url);

export const creditKarma: Adapter = async ({ schema, protocol }) => {
  const { BinaryProtocol, BufferedTransport, CompactProtocol } = require("@creditkarma/thrift-server-core");
  const Protocol = protocol === "binary" ? BinaryProtocol : CompactProtocol;
  return (typeName) => {
    // Its codecs take and give plain objects, with less work than its classes.
    const codec = require(schema)[`${typeName}Codec`];
    return {
      decode(bytes, visit) {
        const transport = new BufferedTransport(bytes);
        const input = new Protocol(transport);
        while (transport.readCursor < bytes.length) visit(codec.decode(input));
      },
      encode(records, emit) {
        const transport = new BufferedTransport();
        const output = new Protocol(transport);
        let count = 0;
        for (const record of records) {
          codec.encode(record, output);
          if (++count % recordsPerFlush === 0) emit(transport.flush());
        }
        emit(transport.flush());
      },
    };
  };
};

/** A copy of a generated record with each bigint as this library's `Int64`. */
export function withInt64(value: unknown): unknown {
  if (typeof value === "bigint") {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigInt64BE(value);
    return new (require("@creditkarma/thrift-server-core").Int64)(bytes);
  }
  if (Array.isArray(value)) return value.map(withInt64);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withInt64(member)]));
}
