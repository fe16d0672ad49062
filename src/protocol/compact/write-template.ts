import type { WriteTemplate } from "../../wire/template.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";
import { WireType } from "../../wire/wire-type.ts";
import { FALSE, type Flavour, idOfType, isContested, onceForEachFlavour, TRUE } from "./type-ids.ts";
import { writeFieldHeader, writeText, writeVarint, writeZigzag64 } from "./varint.ts";

export const writeTemplate: (flavour: Flavour) => WriteTemplate = /* @__PURE__ */ onceForEachFlavour(writing);

const writeSize = (value: string): string => `at = writeVarint(bytes, at, ${value});`;

/** Writes up to three bytes with one store and no branch. The next token overwrites the spare bytes. */
const writeSigned = (value: string): string => `
  x = (${value} << 1) ^ (${value} >> 31);
  if (x >> 21 === 0) {
    y = (0x7f - x) >>> 31;
    const third = (0x3fff - x) >>> 31;
    view.setInt32(at, (x & 0x7f) | (y << 7) | ((x << 1) & 0x7f00) | (third << 15) | ((x << 2) & 0x7f0000), true);
    at = at + 1 + y + third | 0;
  } else ${writeSize("x")}`;

function writing(flavour: Flavour): WriteTemplate {
  return {
    helpers: { writeZigzag64, writeVarint, writeText, writeFieldHeader, encodeUtf8 },
    supports: (type) => !isContested(type) || type === flavour.contested,
    number: (kind, value) =>
      ({
        bool: `bytes[at++] = ${value} ? ${TRUE} : ${FALSE};`,
        i8: `bytes[at++] = ${value};`,
        i16: writeSigned(value),
        i32: writeSigned(value),
        i64: "at = writeZigzag64(view, at);",
        float: `view.setFloat32(at, ${value}); at += 4;`,
        double: `view.setFloat64(at, ${value}, ${flavour.littleEndian}); at += 8;`,
      })[kind],
    length: writeSize,
    shortLengthBytes: 1,
    // Up to 42 characters take less than 128 bytes, so their length takes one.
    string: (value, replace) => `
      if (${value}.length > 42) at = writeText(bytes, at, ${value}, ${replace});
      else { x = at + 1; at = encodeUtf8(bytes, x, ${value}, ${replace}); bytes[x - 1] = at - x; }`,
    listHeader: (length, element) => `
      if (${length} < 15) bytes[at++] = (${length} << 4) | ${idOfType(element)};
      else { bytes[at++] = ${0xf0 | idOfType(element)}; ${writeSize(length)} }`,
    mapHeader: (length, key, value) =>
      `${writeSize(length)} if (${length} > 0) bytes[at++] = ${(idOfType(key) << 4) | idOfType(value)};`,
    structBegin: "let lastId = 0;",
    field(id, type, previous, value, body) {
      const isBool = type === WireType.Bool;
      const typeId = isBool ? `(${value} ? ${TRUE} : ${FALSE})` : idOfType(type);
      // After a field that is always written, `lastId` is a constant, and the engine folds the whole header into one.
      const header = previous.every((other) => id > other && id - other <= 15)
        ? `bytes[at++] = ((${id} - lastId) << 4) | ${typeId};`
        : `at = writeFieldHeader(bytes, at, lastId, ${id}, ${typeId});`;
      return `${header} lastId = ${id}; ${isBool ? "" : body}`;
    },
  };
}
