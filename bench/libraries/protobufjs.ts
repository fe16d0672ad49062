/**
 * `protobufjs`, with the code that it generates at run time. Each record follows its length.
 * @module
 */

import { createRequire } from "node:module";
import type { Adapter } from "./codec.ts";

const require = createRequire(import.meta.url);

/** Its writer holds all that it is given until `finish`, so it is fastest on a few records at a time. */
const recordsPerFinish = 64;

/** Turns each bigint into its digits and each `Map` into an object, which is what `fromObject` takes. */
function toJsonLike(value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return value.map(toJsonLike);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, member]) => [key, toJsonLike(member)]));
}

export const protobufjs: Adapter = async ({ schema }) => {
  const protobuf = require("protobufjs");
  const root = protobuf.loadSync(schema).resolveAll();
  return (typeName) => {
    const type = root.lookupType(typeName);
    return {
      decode(bytes, visit) {
        const reader = protobuf.Reader.create(bytes);
        while (reader.pos < reader.len) visit(type.decodeDelimited(reader));
      },
      encode(records, emit) {
        for (let start = 0; start < records.length; start += recordsPerFinish) {
          const writer = protobuf.Writer.create();
          const end = Math.min(start + recordsPerFinish, records.length);
          for (let index = start; index < end; index++) type.encode(records[index], writer.fork()).ldelim();
          emit(writer.finish());
        }
      },
      fromPlain: (record) => type.fromObject(toJsonLike(record)),
      toPlain: (record) => type.toObject(record, { longs: BigInt }),
    };
  };
};
