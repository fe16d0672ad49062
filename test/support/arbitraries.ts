import fc from "fast-check";
import * as t from "../../src/schema/t.ts";
import { resolve } from "../../src/schema/types.ts";

/** Seeded, so that a failure repeats. `PROPERTY_RUNS` multiplies the runs and `PROPERTY_SEED` changes the seed. */
export const runs = (numRuns) => ({
  numRuns: numRuns * Number(process.env.PROPERTY_RUNS ?? 1),
  seed: Number(process.env.PROPERTY_SEED ?? 20_261_225),
});

const Colour = t.enum("Colour", { RED: 0, GREEN: 1, BLUE: -7 });
const names = [..."abcdefghij", "__proto__", "constructor", "toString", "class", 'quo"te\\', "é😀"];
const fieldId = fc.oneof(
  { weight: 6, arbitrary: fc.integer({ min: 1, max: 20 }) },
  fc.integer({ min: -32768, max: 32767 }),
);

const scalars = (extra) => [
  t.bool,
  t.i8,
  t.i16,
  t.i32,
  t.i64,
  t.double,
  t.string,
  t.string,
  t.binary,
  Colour,
  ...extra,
];

/** Random types. `extra` adds scalars, such as `t.uuid` or `t.float`; `defaults: false` leaves defaults out. */
export function anyType({ extra = [], defaults = true, depth = 3 } = {}) {
  const scalar = fc.constantFrom(...scalars(extra));
  if (depth === 0) return scalar;
  const options = { extra, defaults, depth: depth - 1 };
  const inner = anyType(options);
  return fc.oneof(
    { weight: 5, arbitrary: scalar },
    { weight: 2, arbitrary: inner.map(t.list) },
    inner.map(t.set),
    fc.tuple(inner, inner).map(([key, value]) => t.map(key, value)),
    inner.map((type) => t.typedef("Alias", type)),
    { weight: 2, arbitrary: anyStruct(options) },
  );
}

/** Random structs and unions, some of them recursive. */
export function anyStruct({ extra = [], defaults = true, depth = 2 } = {}) {
  const field = fc.record({
    id: fieldId,
    name: fc.constantFrom(...names),
    builder: fc.constantFrom(t.required, t.optional, t.optional, t.field),
    type: anyType({ extra, defaults, depth }),
    defaultSeed: defaults ? fc.option(fc.nat(), { freq: 2 }) : fc.constant(null),
  });
  const shape = fc.constantFrom("struct", "struct", "struct", "recursive", "union", "exception");
  return fc.tuple(fc.array(field, { maxLength: 8 }), shape).map(([all, kind]) => {
    const fields = all.filter(
      (one, index) => all.findIndex(({ id, name }) => id === one.id || name === one.name) === index,
    );
    const specs = fields.map(({ id, name, builder, type, defaultSeed }) => {
      const hasDefault = defaultSeed !== null && defaultSeed % 2 === 0;
      const [value] = hasDefault ? fc.sample(anyValue(type, 1), { seed: defaultSeed, numRuns: 1 }) : [];
      return [name, builder(id, type, { default: value })];
    });
    if (kind === "recursive" && !fields.some(({ id }) => id === 21))
      specs.push(["children", t.optional(21, t.list(t.lazy(() => struct)))]);
    const build = kind === "union" && specs.length > 0 ? t.union : kind === "exception" ? t.exception : t.struct;
    const struct = build("Random", Object.fromEntries(specs));
    return struct;
  });
}

const int = (bits) =>
  fc.oneof(fc.integer({ min: -70, max: 70 }), fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 }));
const sizedInt = fc.tuple(int(32), fc.nat(31)).map(([value, shift]) => value >> shift);

const scalarValues = {
  bool: fc.boolean(),
  i8: int(8),
  i16: int(16),
  i32: sizedInt,
  enum: fc.oneof(fc.constantFrom(0, 1, -7), int(32)),
  i64: fc
    .tuple(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), fc.oneof(fc.constant(0), fc.nat(63)))
    .map(([value, shift]) => value >> BigInt(shift)),
  float: fc.float(),
  double: fc.double(),
  string: fc.oneof(
    fc.string(),
    fc.string({ unit: "binary" }),
    fc.string({ unit: "grapheme-ascii", minLength: 10, maxLength: 140, size: "max" }),
  ),
  binary: fc.oneof(fc.uint8Array(), fc.uint8Array({ maxLength: 140, size: "max" })),
  uuid: fc.uuid(),
};

/**
 * Values of `type` that come back unchanged: as reading gives them, with every field that would be filled in present.
 * That holds in the Apache dialect.
 */
export function anyValue(alias, depth = 4) {
  const type = resolve(alias);
  const many = (make, isSmall) =>
    depth <= 0 ? fc.constant([]) : fc.array(make(), { maxLength: isSmall ? 20 : 3, size: "max" });
  if (type.kind === "list" || type.kind === "set") {
    const elements = many(() => anyValue(type.element, depth - 1), resolve(type.element).kind in scalarValues);
    return elements.map((list) => (type.kind === "set" ? new Set(list) : [...list]));
  }
  if (type.kind === "map") {
    return many(() => fc.tuple(anyValue(type.key, depth - 1), anyValue(type.value, depth - 1))).map(
      (entries) => new Map(entries),
    );
  }
  if (type.kind in scalarValues) return scalarValues[type.kind];
  const entries = type.fields.map((field) => anyValue(field.type, depth - 1).map((value) => [field.name, value]));
  if (type.kind === "union") return fc.oneof(...entries).map((entry) => Object.fromEntries([entry]));
  const present = entries.map((entry, index) => {
    const field = type.fields[index];
    return field.requiredness === "required" || field.default !== undefined ? entry : fc.option(entry, { freq: 3 });
  });
  return fc.tuple(...present).map((found) => Object.fromEntries(found.filter(Boolean)));
}

/** `{ type, values }`: a random struct and one to three records of it. */
export function anyRecords(options = {}) {
  return anyStruct(options).chain((type) =>
    fc.record({ type: fc.constant(type), values: fc.array(anyValue(type), { minLength: 1, maxLength: 3 }) }),
  );
}

/** A form in which order counts and a property named `constructor` is harmless, for comparing values. */
export function canonical(value) {
  if (value instanceof Uint8Array) return { bytes: [...value] };
  if (Array.isArray(value)) return value.map(canonical);
  if (value instanceof Set) return { set: [...value].map(canonical) };
  if (value instanceof Map) return { map: [...value].map(canonical) };
  if (typeof value !== "object" || value === null) return value;
  const plain = Object.getPrototypeOf(value) === Object.prototype;
  return { plain, struct: Reflect.ownKeys(value).map((key) => [key, canonical(value[key])]) };
}
