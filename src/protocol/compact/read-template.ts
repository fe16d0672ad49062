import type { FieldReader, NumberKind, OtherField, ReadTemplate } from "../../wire/template.ts";
import { WireType } from "../../wire/wire-type.ts";
import { contestedWidth, skip } from "./skip.ts";
import { FALSE, type Flavour, idOfType, onceForEachFlavour, TRUE, typeOfId } from "./type-ids.ts";
import { readZigzag64 } from "./varint.ts";

export const readTemplate: (flavour: Flavour) => ReadTemplate = /* @__PURE__ */ onceForEachFlavour(reading);

const widths: Partial<Record<NumberKind, number>> = { bool: 1, i8: 1, float: 4, double: 8 };

/** Reads a varint of up to 32 bits into `x`, without a loop. Past the end of `bytes` it reads zeros and stops. */
const varint = `
  x = bytes[at++] | 0;
  if (x > 0x7f) { y = bytes[at++]; x = (x & 0x7f) | (y << 7);
    if (y > 0x7f) { y = bytes[at++]; x = (x & 0x3fff) | (y << 14);
      if (y > 0x7f) { y = bytes[at++]; x = (x & 0x1fffff) | (y << 21);
        if (y > 0x7f) { y = bytes[at++]; x = (x & 0xfffffff) | (y << 28);
          if (y > 0x0f) return;
  } } } }`;

const unzigzag = "x = (x >>> 1) ^ -(x & 1);";
const signedVarint = varint + unzigzag;

/**
 * Reads up to three bytes with one load and no branch. A list of numbers would often mispredict one, and a length that
 * first comes after the engine has optimised the function would make it start again.
 */
const likelyLongVarint = `
  x = (end - at | 0) < 4 ? -1 : view.getInt32(at, true);
  if ((x & 0x808080) !== 0x808080) {
    y = x << 24 >> 31;
    const third = y & (x << 16 >> 31);
    x = (x & 0x7f) | ((x >> 1) & 0x3f80 & y) | ((x >> 2) & 0x1fc000 & third);
    at = at + 1 - y - third | 0;
  } else { ${varint} }`;

const readSize = (target: string): string => `${varint} if (x < 0) return; ${target} = x;`;

/** Whether the id in `variable` is not that of `type`. A bool has two. */
const differs = (variable: string, type: WireType): string =>
  type === WireType.Bool
    ? `(${variable} !== ${TRUE} && ${variable} !== ${FALSE})`
    : `${variable} !== ${idOfType(type)}`;

/**
 * `key` is `16 * id + type id`. A short header holds the same for the id's increase, so adding it gives the next key.
 * A long header leaves the last id in the key until the next pass, so a second reader of one id may only begin a pass.
 */
function readField({ id, type, target, body }: FieldReader, index: number, all: readonly FieldReader[]): string {
  const keyOf = (typeId: number): number => id * 16 + typeId;
  const next = `header = bytes[at++] | 0; key = ${keyOf(0)} + header;`;
  const guard = all.findIndex((each) => each.id === id) < index ? "&& at === pass" : "";
  if (type !== WireType.Bool) return `if (key === ${keyOf(idOfType(type))} ${guard}) { ${body} ${next} }`;
  return `if (key === ${keyOf(TRUE)} || key === ${keyOf(FALSE)}) { ${target} = key === ${keyOf(TRUE)}; ${next} }`;
}

const otherField: OtherField = {
  id: "key >> 4",
  type: "wireTypes[key & 0x0f]",
  start: "pass",
  bool: `(key & 0x0f) === ${TRUE}`,
};

function reading(flavour: Flavour): ReadTemplate {
  return {
    helpers: { skip, readZigzag64, wireTypes: Array.from({ length: 16 }, (_, id) => typeOfId(id, flavour) ?? 0) },
    width: (kind) => widths[kind],
    number: (kind, target) =>
      ({
        bool: `x = bytes[at++]; if (x > ${FALSE}) return; ${target} = x === ${TRUE};`,
        i8: `${target} = view.getInt8(at++);`,
        i16: `${signedVarint} if (x << 16 >> 16 !== x) return; ${target} = x;`,
        i32: `${likelyLongVarint} ${unzigzag} ${target} = x;`,
        i64: `at = readZigzag64(bytes, view, at); if (at < 0) return; ${target} = int64[0];`,
        float: `${target} = view.getFloat32(at); at += 4;`,
        double: `${target} = view.getFloat64(at, ${flavour.littleEndian}); at += 8;`,
      })[kind],
    length: readSize,
    listHeader: (length, element) => `
      if (at >= end) return;
      const type = bytes[at] & 0x0f;
      ${length} = bytes[at++] >> 4;
      if (${length} > 0 && ${differs("type", element)}) return;
      if (${length} === 15) { ${readSize(length)} }`,
    mapHeader: (length, key, value) => `
      ${readSize(length)}
      if (${length} > 0) {
        x = bytes[at] >> 4; y = bytes[at++] & 0x0f;
        if (${differs("x", key)} || ${differs("y", value)}) return;
      }`,
    fields: (fields, onOther) => `
      for (let header = bytes[at++] | 0, key = header; header !== 0; ) {
        if (header < 0x10) { ${signedVarint} if (x << 16 >> 16 !== x) return; key = (x << 4) + header; }
        if (at > end) return;
        const pass = at;
        ${fields.map(readField).join("\n")}
        if (at !== pass) continue;
        x = key & 0x0f;
        if (key >> 4 > 0x7fff) return;
        if (${differs("x", WireType.Bool)} && (at = skip(bytes, view, at, end, x, depth, ${contestedWidth(flavour)})) < 0) return;
        ${onOther?.(otherField) ?? ""}
        header = bytes[at++] | 0;
        key = (key & ~0x0f) + header;
      }`,
  };
}
