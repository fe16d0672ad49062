import { HIGH, LOW } from "../../wire/int64.ts";
import type { FieldReader, NumberKind, OtherField, ReadTemplate, WriteTemplate } from "../../wire/template.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";
import { skip } from "./skip.ts";

const widths: Readonly<Record<NumberKind, number>> = { bool: 1, i8: 1, i16: 2, i32: 4, i64: 8, float: 4, double: 8 };
const accessors = { i8: "Int8", i16: "Int16", i32: "Int32", float: "Float32", double: "Float64" } as const;

/** `| 0` spares the engine its check for overflow. */
const advance = (count: number): string => `at = at + ${count} | 0;`;

/** Reads a length that comes after `typeBytes` bytes of type ids, which the caller checks. */
const readSize = (target: string, typeBytes: number): string => `
  if ((end - at | 0) < ${typeBytes + 4}) return;
  ${target} = view.getInt32(at + ${typeBytes} | 0);
  if (${target} < 0) return;
  ${advance(typeBytes + 4)}`;

/**
 * A field's type and id as one number. With fewer than four bytes left, no field can follow. Leaving the block then,
 * instead of going on without the load, lets the engine keep what it has checked of `view`.
 */
const peekHeader = "if ((end - at | 0) < 4) break; header = view.getInt32(at) >> 8;";

const readField = ({ id, type, body }: FieldReader): string =>
  `if (header === ${(type << 16) | (id & 0xffff)}) { ${advance(3)} ${body} ${peekHeader} }`;

const otherField: OtherField = {
  id: "view.getInt16(pass + 1)",
  type: "bytes[pass]",
  start: "pass + 3",
  bool: "bytes[pass + 3] === 1",
};

const writeSize = (value: string): string => `view.setInt32(at, ${value}); ${advance(4)}`;

export const readTemplate: ReadTemplate = {
  helpers: { skip },
  width: (kind) => widths[kind],
  number(kind, target) {
    if (kind === "bool") return `x = bytes[at++]; if (x > 1) return; ${target} = x === 1;`;
    if (kind !== "i64") return `${target} = view.get${accessors[kind]}(at); ${advance(widths[kind])}`;
    return `halves[${HIGH}] = view.getInt32(at); halves[${LOW}] = view.getInt32(at + 4 | 0); ${target} = int64[0]; ${advance(8)}`;
  },
  length: (target) => readSize(target, 0),
  listHeader: (length, element) => `${readSize(length, 1)} if (bytes[at - 5] !== ${element} && ${length} > 0) return;`,
  mapHeader: (length, key, value) =>
    `${readSize(length, 2)} if (view.getUint16(at - 6) !== ${(key << 8) | value} && ${length} > 0) return;`,
  fields: (fields, onOther) => `
    for (let header;;) {
      const pass = at;
      do { ${peekHeader} ${fields.map(readField).join("\n")} } while (0);
      if (at >= end) return;
      if (bytes[at] === 0) { at++; break; }
      if (at !== pass) continue;
      if ((at = skip(bytes, view, at + 3, end, bytes[at], depth)) < 0) return;
      ${onOther?.(otherField) ?? ""}
    }`,
};

export const writeTemplate: WriteTemplate = {
  helpers: { encodeUtf8 },
  supports: () => true,
  number(kind, value) {
    if (kind === "bool") return `bytes[at] = ${value} ? 1 : 0; ${advance(1)}`;
    if (kind !== "i64") return `view.set${accessors[kind]}(at, ${value}); ${advance(widths[kind])}`;
    return `view.setInt32(at, halves[${HIGH}]); view.setInt32(at + 4 | 0, halves[${LOW}]); ${advance(8)}`;
  },
  length: writeSize,
  shortLengthBytes: 4,
  string: (value, replace) =>
    `x = at + 4 | 0; at = encodeUtf8(bytes, x, ${value}, ${replace}); view.setInt32(x - 4 | 0, at - x | 0);`,
  listHeader: (length, element) => `bytes[at] = ${element}; ${advance(1)} ${writeSize(length)}`,
  mapHeader: (length, key, value) => `view.setInt16(at, ${(key << 8) | value}); at += 2; ${writeSize(length)}`,
  structBegin: "",
  // One store for the three bytes of the header; the value overwrites the fourth.
  field: (id, type, _previous, _value, body) =>
    `view.setInt32(at, ${(type << 24) | ((id & 0xffff) << 8)}); ${advance(3)} ${body}`,
};
