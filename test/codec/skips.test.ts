import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ReadInterpreter } from "../../src/codec/interpret-read.ts";
import {
  binary,
  compact,
  decode,
  encode,
  json,
  readRecords,
  simpleJson,
  t,
  toNdjson,
  unknownFields,
  WireType,
} from "../../src/index.ts";
import { connect } from "../../src/node/rpc/index.ts";
import { createClient, createProcessor } from "../../src/rpc/index.ts";
import { isStruct, resolve } from "../../src/schema/types.ts";
import { listen } from "../rpc/support.ts";
import { anyRecords, anyType, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError } from "../support/streams.ts";

const struct = (name, fields) =>
  t.struct(name, Object.fromEntries(Object.entries(fields).map(([key, [id, type]]) => [key, t.optional(id, type)])));

const NewTag = struct("Tag", { key: [1, t.string], count: [2, t.i16], flag: [9, t.bool] });
const Tag = struct("Tag", { key: [1, t.string], count: [2, t.i32] });
const spanOf = (tag, more) =>
  struct("Span", { tags: [1, t.list(tag)], main: [2, tag], byTag: [3, t.map(tag, t.set(tag))], ...more });
const NewSpan = spanOf(NewTag, { sizes: [4, t.list(t.list(t.string))], note: [300, t.string] });
const Span = spanOf(Tag, { sizes: [4, t.list(t.list(t.i32))] });

const unknown = (path, id, found) => ({ path, id, reason: "unknown-field", found });
const wrong = (path, id, found, expected) => ({ path, id, reason: "wrong-type", found, expected });

function reading(type, bytes, options) {
  const skipped = [];
  return { value: decode(type, bytes, { ...options, onSkip: (field) => skipped.push(field) }), skipped };
}

describe.for([
  { protocol: binary, compile: true },
  { protocol: compact, compile: true },
  { protocol: compact, compile: false },
  { protocol: json, compile: false },
])("$protocol.name, compile: $compile", (options) => {
  const through = (from, value, to, more) => reading(to, encode(from, value, options), { ...options, ...more });
  const flagged = { flag: true };

  test("onSkip is told of each field, with its path and both types", () => {
    const span = {
      tags: [{ key: "a", count: 1 }, flagged, { count: 2 }],
      main: flagged,
      byTag: new Map([[flagged, new Set([flagged])]]),
      note: "x",
    };
    const { value, skipped } = through(NewSpan, span, Span);
    expect(value.tags).toEqual([{ key: "a" }, {}, {}]);
    expect(skipped).toStrictEqual([
      wrong("Span.tags.count", 2, "i16", "i32"),
      wrong("Span.tags.count", 2, "i16", "i32"),
      unknown("Span.tags", 9, "bool"),
      unknown("Span.main", 9, "bool"),
      unknown("Span.byTag[key]", 9, "bool"),
      unknown("Span.byTag", 9, "bool"),
      unknown("Span", 300, "string"),
    ]);
    expect(through(NewSpan, { sizes: [["a"]] }, Span).skipped).toStrictEqual([
      wrong("Span.sizes", 4, "list<list<string>>", "list<list<i32>>"),
    ]);
  });

  test("what t.pick and t.omit leave out is not reported, and what the whole schema lacks still is", () => {
    const span = { tags: [{ key: "a", count: 1, flag: false }], main: flagged, sizes: [["a"]] };
    for (const narrow of [t.pick(Span, ["tags.key"]), t.omit(t.omit(Span, ["main", "tags.count"]), ["sizes"])]) {
      expect(through(NewSpan, span, narrow).skipped).toEqual([unknown("Span.tags", 9, "bool")]);
    }
    expect(through(NewSpan, span, t.pick(NewSpan, ["main"]), { strict: true }).value).toEqual({ main: flagged });
  });

  test("strict refuses such a field, and says where it is", () => {
    expect(() => through(NewSpan, { tags: [{}, flagged] }, Span, { strict: true })).toThrow(
      /Span\.tags\[1\]\.\(field 9\) at byte \d+: found bool in a field that the schema lacks, and strict/,
    );
    expect(() => through(NewSpan, { main: { count: 1 } }, Span, { strict: true })).toThrow(
      /Span\.main\.count at byte \d+: found i16, expected i32, and strict/,
    );
  });

  test("a field that keepUnknown keeps is reported too", () => {
    const { value, skipped } = through(NewTag, flagged, Tag, { keepUnknown: true });
    expect([value[unknownFields], skipped]).toEqual([[{ id: 9, type: 2, value: true }], [unknown("Tag", 9, "bool")]]);
  });

  test("each field is reported once, wherever the chunks end", async () => {
    const record = encode(NewSpan, { tags: [flagged, { key: "a".repeat(50) }], note: "x" }, options);
    for (const size of [1, 7, 64, 1000]) {
      const ids = [];
      const chunks = chunksOf(concat([record, record, record]), size);
      await collect(readRecords(Span, chunks, { ...options, onSkip: ({ id }) => ids.push(id) }));
      expect(ids).toEqual([9, 300, 9, 300, 9, 300]);
    }
  });

  const widths = { i8: 8, i16: 16, i32: 32, i64: 64 };
  const pairs = Object.keys(widths).flatMap((from) =>
    Object.keys(widths).flatMap((to) => (from === to ? [] : [[from, to]])),
  );

  test.for(pairs)("an %s is read as an %s only if it fits", ([from, to]) => {
    const as = (kind, value) => (kind === "i64" ? value : Number(value));
    const limit = 2n ** BigInt(Math.min(widths[from], widths[to]) - 1);
    const holder = (kind) =>
      struct("S", { one: [1, t[kind]], many: [2, t.list(t[kind])], map: [3, t.map(t[kind], t[kind])] });
    const filled = (n) => ({ many: [n], map: new Map([[n, n]]) });
    const read = (value, integers) => through(holder(from), value, holder(to), { integers });
    for (const n of [-limit, 0n, limit - 1n]) {
      const [written, expected] = [as(from, n), as(to, n)];
      expect(read({ one: written }, "convert")).toStrictEqual({ value: { one: expected }, skipped: [] });
      expect(read({ one: written, ...filled(written) })).toStrictEqual({
        value: filled(expected),
        skipped: [wrong("S.one", 1, from, to)],
      });
    }
    for (const n of widths[from] > widths[to] ? [limit, -limit - 1n] : []) {
      expect(() => read({ one: as(from, n) }, "convert")).toThrow(`the ${from} ${n} does not fit in ${to}`);
      expect(() => read(filled(as(from, n)), "convert")).toThrow(/S\.many\[0\].* does not fit/);
      expect(read(filled(as(from, n))).skipped.map(({ found }) => found)).toEqual([
        `list<${from}>`,
        `map<${from}, ${from}>`,
      ]);
    }
  });

  test("inside a container, a set stands for a list and a list for a set", () => {
    const [Lists, Sets] = [t.list, t.set].map((inner) => t.list(inner(t.i8)));
    expect(through(Lists, [[1, 2]], Sets).value).toEqual([new Set([1, 2])]);
    expect(through(Sets, [[1, 2]], Lists).value).toEqual([[1, 2]]);
  });
});

describe.for([binary, compact])("in $name", (protocol) => {
  const span = { tags: [{ key: "a", count: 1, flag: true }], byTag: new Map([[{ flag: true }, new Set()]]), note: "x" };
  const bytes = encode(NewSpan, span, { protocol });
  const expected = reading(Span, bytes, { protocol, compile: false }).skipped;

  test.for([{}, { keepUnknown: true }, { integers: "convert" }])("compiled code skips by itself with %o", (rules) => {
    const interpreter = vi.spyOn(ReadInterpreter.prototype, "read");
    onTestFinished(() => interpreter.mockRestore());
    const compiled = reading(Span, bytes, { protocol, ...rules });
    expect(interpreter).not.toHaveBeenCalled();
    expect(compiled).toStrictEqual(reading(Span, bytes, { protocol, ...rules, compile: false }));
  });

  test("an integer whose id is far from the last, or below it, is not taken for the last in another width", () => {
    const widths = [t.i8, t.i16, t.i32, t.i64];
    for (const [first, second] of widths.flatMap((first) => widths.map((second) => [first, second]))) {
      for (const id of [1, 40]) {
        const structOf = (a) => t.struct("Far", { a: t.optional(2, a), b: t.optional(id, second) });
        const bytes = encode(structOf(first), { a: 5, b: 0 }, { protocol });
        const { a, b } = decode(structOf(t.i16), bytes, { protocol, integers: "convert" });
        expect([a, Number(b)]).toEqual([5, 0]);
      }
    }
  });

  test.for([5, 1000])("NDJSON that is printed from the wire reports alike, in chunks of %i", async (size) => {
    const skipped = [];
    const records = (more) => readRecords(Span, chunksOf(concat([bytes, bytes]), size), { protocol, ...more });
    const text = (more) => new Response(toNdjson(records(more))).text();
    expect(await text({ onSkip: (field) => skipped.push(field) })).toBe(await text({ compile: false }));
    expect(skipped).toEqual([...expected, ...expected]);
    expect(await text({ integers: "convert" })).toContain('"count":1');
    await expect(text({ strict: true })).rejects.toThrow("Span.tags[0].count");
  });

  test("a Reader reports the values that it reads, and not those that it is told to skip", async () => {
    const skipped = [];
    const reader = protocol.reader(chunksOf(concat([bytes, bytes]), 5), { onSkip: (field) => skipped.push(field) });
    await reader.skip(WireType.Struct);
    await reader.read(Span);
    expect(skipped).toEqual(expected);
  });

  test("both ends of a call report, and a strict server refuses", async () => {
    const serviceOf = (args, returns) => t.service("Tags", { swap: { args: { tag: t.field(1, args) }, returns } });
    const processor = createProcessor(serviceOf(Tag, NewTag), { swap: () => ({ flag: false }) }, { onError() {} });
    const skipped = [];
    const onSkip = ({ path, id }) => skipped.push(`${path} ${id}`);
    async function call(options) {
      const server = await listen(processor, options);
      const channel = await connect({ port: server.port, protocol, onSkip });
      onTestFinished(() => channel.close());
      return createClient(serviceOf(NewTag, Tag), channel).swap({ tag: { flag: true } });
    }
    expect(await call({ onSkip })).toEqual({});
    expect(skipped).toEqual(["swap_args.tag 9", "swap_result.success 9"]);
    await expect(call({ strict: true })).rejects.toMatchObject({ code: "protocol-error" });
  });
});

test("a list of enums whose elements are announced as i64 is read", () => {
  const Chunk = struct("Chunk", { codings: [1, t.list(t.enum("Coding", { PLAIN: 0, RUNS: 3 }))], count: [2, t.i64] });
  expect(decode(Chunk, hex("19 26 00 06 16 0a 00"), { protocol: compact })).toEqual({ codings: [0, 3], count: 5n });
  const typed = { protocol: simpleJson.with({ containers: "typed" }) };
  expect(decode(Chunk, utf8('{"codings":[10,2,0,3]}'), typed)).toEqual({ codings: [0, 3] });
});

test("SimpleJSON reports an unknown field by its name", () => {
  const bytes = utf8('{"tags":[{"key":"a","flag":true}],"main":{},"extra":[1]}');
  expect(reading(t.omit(Span, ["main"]), bytes, { protocol: simpleJson }).skipped).toEqual([
    { path: "Span.tags", id: undefined, name: "flag", reason: "unknown-field", found: "bool" },
    { path: "Span", id: undefined, name: "extra", reason: "unknown-field", found: "array" },
  ]);
  expect(() => decode(Span, bytes, { protocol: simpleJson, strict: true })).toThrow('Span.tags[0].(field "flag")');
});

test("onSkip may decode, and what it throws comes out unchanged", async () => {
  const options = { protocol: compact };
  const record = encode(NewTag, { key: "a", flag: true }, options);
  const onSkip = () => reading(Span, hex("58 00 00"), options);
  const tags = await collect(readRecords(Tag, concat(Array(2000).fill(record)), { ...options, onSkip }));
  expect(tags).toEqual(Array(2000).fill({ key: "a" }));
  const stop = new RangeError("enough");
  const throwing = () => {
    throw stop;
  };
  expect(() => decode(Tag, record, { ...options, onSkip: throwing })).toThrow(stop);
  expect(() => decode(Tag, record, { ...options, onSkip: true })).toThrow(/onSkip is true, expected a function/);
});

test("the notes for one value are bounded, however often a field repeats", () => {
  const count = 150_000;
  const repeated = encode(NewSpan, { tags: Array(count).fill({ flag: true }) }, { protocol: compact });
  expect(reading(Span, repeated, { protocol: compact }).skipped).toHaveLength(count);

  const everyId = (typeId) => Array.from({ length: 65_536 }, (_, id) => [typeId, id >> 8, id & 0xff, 0]).flat();
  const hostile = Uint8Array.from([...everyId(2), ...everyId(3), 0]);
  expect(() => reading(t.struct("Empty", {}), hostile, { protocol: binary })).toThrow(/different fields are skipped/);
});

/** A later version of a type, with fields added, removed, retyped and widened as the numbers from `next` decide. */
function evolve(alias, next, others, seen = new Map()) {
  const type = resolve(alias);
  const inner = (part) => evolve(part, next, others, seen);
  if (type.kind === "list" || type.kind === "set") return t[type.kind](inner(type.element));
  if (type.kind === "map") return t.map(type.key, inner(type.value));
  if (!isStruct(type)) return (next() % 3 === 0 && { i8: t.i16, i16: t.i32, i32: t.i64 }[type.kind]) || type;
  if (seen.has(type)) return t.lazy(() => seen.get(type));
  seen.set(type, undefined);
  const other = () => others[next() % others.length];
  const fields = type.fields.flatMap(({ id, name, type: old }) => {
    const change = next() % 6;
    return change === 0 ? [] : [[name, [id, change === 1 ? other() : inner(old)]]];
  });
  if (!type.fields.some(({ id }) => id === 22)) fields.push(["added", [22, other()]]);
  return seen.set(type, struct("Random", Object.fromEntries(fields))).get(type);
}

/** The path and id of each field of `written` that `read` lacks. A set or map may have merged equal entries, but no structs. */
function lostFields(oldAlias, written, newAlias, read, path) {
  const [before, after] = [resolve(oldAlias), resolve(newAlias)];
  if (isStruct(before)) {
    return before.fields.flatMap(({ id, name, type }) => {
      if (!Object.hasOwn(written, name)) return [];
      const field = after.fields.find((each) => each.id === id);
      if (!field) return [`${path} ${id}`];
      const inside = `${path}.${field.name}`;
      if (!Object.hasOwn(read, field.name)) return [`${inside} ${id}`];
      return lostFields(type, written[name], field.type, read[field.name], inside);
    });
  }
  const parts = { list: ["element"], set: ["element"], map: ["key", "value"] }[before.kind] ?? [];
  return parts.flatMap((part) => {
    const [olds, news] = [written, read].map((each) => [...(part === "key" ? each.keys() : each.values())]);
    const inside = part === "key" ? `${path}[key]` : path;
    return olds.flatMap((each, index) =>
      news[index] ? lostFields(before[part], each, after[part], news[index], inside) : [],
    );
  });
}

test.for([binary, compact])("after any change of schema, each field in $name is read or reported", async (protocol) => {
  const property = fc.asyncProperty(
    anyRecords({ defaults: false }),
    fc.array(
      anyType({ depth: 0 }).chain((type) => fc.constantFrom(type, t.list(type))),
      { minLength: 1 },
    ),
    fc.infiniteStream(fc.noBias(fc.nat())),
    fc.record({ integers: fc.constantFrom("exact", "convert"), keepUnknown: fc.boolean() }),
    fc.array(fc.nat()),
    async ({ type, values }, others, numbers, rules, cuts) => {
      const changed = evolve(type, () => numbers.next().value, others);
      const bytes = concat(values.map((value) => encode(type, value, { protocol })));
      async function outcome(chunks, compile) {
        const skipped = [];
        const options = { protocol, ...rules, compile, utf8: "replace", onSkip: (field) => skipped.push(field) };
        const { items, error } = await collectUntilError(readRecords(changed, chunks, options));
        return { items, skipped, seen: [canonical(items), skipped, error?.message] };
      }
      const { items, skipped, seen } = await outcome([bytes], false);
      expect((await outcome([bytes], true)).seen).toEqual(seen);
      expect((await outcome(splitAt(bytes, cuts), true)).seen).toEqual(seen);
      if (seen[2] !== undefined) expect(seen[2]).toMatch(/does not fit/);
      const lost = items.flatMap((item, index) => lostFields(type, values[index], changed, item, "Random"));
      expect(skipped.map(({ path, id }) => `${path} ${id}`).sort()).toEqual(lost.sort());
    },
  );
  await fc.assert(property, runs(200));
});

describe.for([binary, compact, json])("select in $name", (protocol) => {
  async function selecting(from, value, to, select, more) {
    const skipped = [];
    const chunks = chunksOf(encode(from, value, { protocol }), 3);
    const onSkip = (field) => skipped.push(field);
    return { values: await collect(readRecords(to, chunks, { protocol, select, onSkip, ...more })), skipped };
  }
  const span = { tags: [{ key: "a", count: 7, flag: true }], main: { flag: true }, sizes: [["a"]], note: "x" };
  const others = [unknown("Span.tags", 9, "bool"), unknown("Span", 300, "string")];

  test("reports what is lost on the path and in the values, and not the fields that it leaves out", async () => {
    const lostCount = [wrong("Span.tags.count", 2, "i16", "i32"), ...others];
    expect(await selecting(NewSpan, span, Span, "tags")).toEqual({ values: [{ key: "a" }], skipped: lostCount });
    expect(await selecting(NewSpan, span, Span, "tags.count")).toEqual({ values: [], skipped: lostCount });
    expect(await selecting(NewSpan, span, Span, "tags.key")).toEqual({ values: ["a"], skipped: others });
    const byTag = new Map([[{ flag: true }, new Set([{ flag: true }])]]);
    expect((await selecting(NewSpan, { byTag }, Span, "byTag")).skipped).toEqual([
      unknown("Span.byTag[key]", 9, "bool"),
      unknown("Span.byTag", 9, "bool"),
    ]);
    expect((await selecting(struct("Span", { tags: [1, t.list(t.i8)] }), { tags: [1] }, Span, "tags")).skipped).toEqual(
      [wrong("Span.tags", 1, "list<i8>", "list<Tag>")],
    );
    await expect(selecting(NewSpan, span, Span, "tags.key", { strict: true })).rejects.toThrow(
      "Span.tags[0].(field 9)",
    );
  });

  test("reads integers of another width", async () => {
    expect((await selecting(NewSpan, span, Span, "tags.count", { integers: "convert" })).values).toEqual([7]);
    const [Wide, Narrow] = [t.i64, t.i8].map((int) =>
      struct("S", { v: [1, t.map(int, int)], w: [2, t.map(int, Tag)] }),
    );
    const value = { v: new Map([[1, -2]]), w: new Map([[3, { key: "a" }]]) };
    expect((await selecting(Wide, value, Narrow, "v")).values).toEqual([[1, -2]]);
    expect((await selecting(Wide, value, Narrow, "w.key")).values).toEqual(["a"]);
    await expect(selecting(Wide, { v: new Map([[1, 300]]) }, Narrow, "v")).rejects.toThrow("300 does not fit in i8");
  });
});
