import { WireType } from "../../wire/wire-type.ts";

/** How the JSON protocol names each type. */
export const tags: Readonly<Record<WireType, string>> = {
  2: "tf",
  3: "i8",
  4: "dbl",
  6: "i16",
  8: "i32",
  10: "i64",
  11: "str",
  12: "rec",
  13: "map",
  14: "set",
  15: "lst",
  16: "uid",
  19: "flt",
};

const typesByPackedTag = /* @__PURE__ */ (() => {
  const pack = (tag: string): number => [...tag].reduce((packed, letter) => (packed << 8) | letter.charCodeAt(0), 0);
  return new Map(Object.values(WireType).map((type) => [pack(tags[type]), type]));
})();

/** The type that the first `length` bytes name, found without making a string of them. */
export function typeOfTag(bytes: Uint8Array, length: number): WireType | undefined {
  if (length > 3) return undefined;
  let packed = 0;
  for (let index = 0; index < length; index++) packed = (packed << 8) | (bytes[index] as number);
  return typesByPackedTag.get(packed);
}
