import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, readRecords, t, writeRecords } from "../../src/index.ts";
import { resolve } from "../../src/schema/types.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink, trackedSource } from "../support/streams.ts";

const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(2, t.i32) });
const Span = t.struct("Span", {
  id: t.required(1, t.i32),
  tags: t.field(2, t.list(Tag), { default: [{ key: "none" }] }),
});
const Archive = t.struct("Archive", {
  name: t.required(1, t.string),
  spans: t.required(2, t.list(Span)),
  byName: t.optional(3, t.map(t.string, Tag)),
});
const spans = [
  { id: 1, tags: [{ key: "a" }, { key: "b", count: 2 }] },
  { id: 2, tags: [] },
];
const archive = { name: "x", spans, byName: new Map([["k", { key: "c" }]]) };
const options = { protocol: compact };
const select = (path, bytes = encode(Archive, archive, options), more = {}) =>
  readRecords(Archive, bytes, { ...options, select: path, ...more });

const isContainer = (value) => Array.isArray(value) || value instanceof Set || value instanceof Map;

function innermost(alias) {
  const type = resolve(alias);
  return type.element || type.value ? innermost(type.element ?? type.value) : type;
}

/** Follows the fields that `choices` pick, for as long as there are any. */
function pathFrom(type, [choice, ...rest]) {
  const { fields } = innermost(type);
  if (choice === undefined || !fields?.length) return [];
  const field = fields[choice % fields.length];
  return [field.name, ...pathFrom(field.type, rest)];
}

function selectInMemory(value, names) {
  if (names.length === 0) return isContainer(value) ? [...value] : [value];
  if (isContainer(value)) return [...value.values()].flatMap((element) => selectInMemory(element, names));
  return Object.hasOwn(value, names[0]) ? selectInMemory(value[names[0]], names.slice(1)) : [];
}

function narrowInMemory(value, paths, keep) {
  const inner = (element) => narrowInMemory(element, paths, keep);
  if (Array.isArray(value)) return value.map(inner);
  if (value instanceof Set) return new Set([...value].map(inner));
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, inner(item)]));
  const entries = Object.entries(value).flatMap(([name, item]) => {
    const rests = paths.filter(([first]) => first === name).map((path) => path.slice(1));
    if (rests.some((rest) => rest.length === 0)) return keep ? [[name, item]] : [];
    if (rests.length > 0) return [[name, narrowInMemory(item, rests, keep)]];
    return keep ? [] : [[name, item]];
  });
  return Object.fromEntries(entries);
}

const choices = fc.array(fc.nat(), { minLength: 1, maxLength: 4 });
const anyProtocol = fc.constantFrom(binary, compact);

describe("select", () => {
  test.for([
    ["spans", spans],
    ["spans.tags", spans[0].tags],
    ["spans.tags.count", [2]],
    ["name", ["x"]],
    ["byName", [["k", { key: "c" }]]],
    ["byName.key", ["c"]],
    [".", [archive]],
  ])("%s", async ([path, expected]) => {
    expect(await collect(select(path))).toEqual(expected);
  });

  test("equals decoding everything and then selecting", async () => {
    const settings = fc.record({
      protocol: anyProtocol,
      framing: fc.constantFrom("none", "framed"),
      compile: fc.boolean(),
    });
    const property = fc.asyncProperty(
      anyRecords(),
      choices,
      settings,
      fc.array(fc.nat()),
      async ({ type, values }, picks, options, at) => {
        const sink = trackedSink();
        await writeRecords(type, values, sink.stream, options);
        const names = pathFrom(type, picks);
        const expected = canonical(values.flatMap((value) => selectInMemory(value, names)));
        for (const chunks of [splitAt(sink.bytes(), at), chunksOf(sink.bytes(), 1)]) {
          expect(canonical(await collect(readRecords(type, chunks, { ...options, select: names.join(".") })))).toEqual(
            expected,
          );
        }
      },
    );
    await fc.assert(property, runs(300));
  });

  test("gives elements before their list has ended, and limits each of them instead of the record", async () => {
    const bytes = encode(Archive, { name: "x".repeat(500), spans: Array(10_000).fill(spans[0]) }, options);
    const limits = { maxRecordBytes: 30, maxItems: 30 };
    const open = trackedSource([bytes.subarray(0, 600)], { open: true }).stream;
    expect((await select("spans", open, limits)[Symbol.asyncIterator]().next()).value).toEqual(spans[0]);
    expect(await collect(select("spans.id", bytes, limits))).toHaveLength(10_000);
  });

  test("follows the wire, duplicates included, and the rules for missing and mistyped fields", async () => {
    expect(await collect(readRecords(t.set(t.i8), hex("23 01 01"), { ...options, select: "" }))).toEqual([1, 1]);
    expect(await collect(select("spans.tags.key", hex("29 1c 00 00")))).toEqual(["none"]);
    expect(await collect(select("spans.tags.key", hex("29 1c 29 15 02 00 00")))).toEqual(["none"]);
    expect(await collect(select("byName", hex("3b 01 55 02 02 00")))).toEqual([]);
    await expect(collect(select("spans", hex("00")))).rejects.toMatchObject({
      code: "missing-field",
      path: "Archive.spans",
    });
    const bare = readRecords(t.list(t.i32), hex("18 00"), { ...options, select: "" });
    await expect(collect(bare)).rejects.toThrow(/found list<string>, expected list<i32>/);
  });

  test("an error has the full path, and comes after the values before it", async () => {
    const { items, error } = await collectUntilError(
      select("spans.tags", encode(Archive, archive, options).subarray(0, 14)),
    );
    expect(items).toEqual([{ key: "a" }]);
    expect(error).toMatchObject({ code: "truncated", path: "Archive.spans[0].tags[1].key", offset: 14, record: 0 });
  });

  test.for([1, 1000])("with onDamage, a damaged record gives none of its values (chunks of %i)", async (size) => {
    const good = encode(Archive, archive, options);
    const frame = (bytes) => concat([[0, 0, 0, bytes.length], bytes]);
    const damaged = [];
    const chunks = chunksOf(concat([frame(good), frame(good.subarray(0, -1)), frame(good)]), size);
    expect(
      await collect(select("spans.id", chunks, { framing: "framed", onDamage: (error) => damaged.push(error.record) })),
    ).toEqual([1, 2, 1, 2]);
    expect(damaged).toEqual([1]);
  });

  test("a path that does not exist is refused with the choices", () => {
    expect(() => select("spans.tasg")).toThrow('Span has no field "tasg"; its fields are id, tags. Did you mean tags?');
    expect(() => select("name.length")).toThrow('string has no field "length"');
    expect(() => t.pick(Archive, ["spans", "spans.nope"])).toThrow(/Span has no field "nope"/);
    expect(() => select("spans").entries()).toThrow(/cannot go with select/);
  });
});

describe("t.pick and t.omit", () => {
  const pathsOf = (type, picks) => picks.map((one) => pathFrom(type, one)).filter((path) => path.length > 0);

  test("equal decoding everything and then narrowing", () => {
    const property = fc.property(
      anyRecords(),
      fc.array(choices, { maxLength: 3 }),
      anyProtocol,
      fc.boolean(),
      ({ type, values: [value] }, picks, protocol, keep) => {
        const paths = pathsOf(type, picks);
        const narrow = (keep ? t.pick : t.omit)(
          type,
          paths.map((path) => path.join(".")),
        );
        expect(canonical(decode(narrow, encode(type, value, { protocol }), { protocol }))).toEqual(
          canonical(narrowInMemory(value, paths, keep)),
        );
      },
    );
    fc.assert(property, runs(300));
  });

  test("with keepUnknown, a pass through any narrower schema keeps the full value", () => {
    const property = fc.property(
      anyRecords({ extra: [t.uuid] }),
      fc.array(choices, { maxLength: 3 }),
      anyProtocol,
      anyProtocol,
      ({ type, values: [value] }, picks, from, to) => {
        const narrow = t.pick(
          type,
          pathsOf(type, picks).map((path) => path.join(".")),
        );
        const kept = decode(narrow, encode(type, value, { protocol: from }), { protocol: from, keepUnknown: true });
        expect(canonical(decode(type, encode(narrow, { ...kept }, { protocol: to }), { protocol: to }))).toEqual(
          canonical(value),
        );
      },
    );
    fc.assert(property, runs(300));
  });

  test("what is left out is never built", () => {
    const bytes = encode(Archive, { name: "x", spans: Array(1000).fill(spans[0]) }, options);
    expect(decode(t.pick(Archive, ["name"]), bytes, { ...options, maxItems: 1 })).toEqual({ name: "x" });
  });
});
