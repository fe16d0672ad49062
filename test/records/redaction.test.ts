import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  binary,
  compact,
  decode,
  encode,
  json,
  readRecords,
  simpleJson,
  t,
  toThrift,
  transcode,
} from "../../src/index.ts";
import { resolve } from "../../src/schema/types.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt } from "../support/bytes.ts";
import { fieldPaths } from "../support/field-paths.ts";
import { collect, collectUntilError, trackedSink } from "../support/streams.ts";
import { written } from "../support/written.ts";

const bytesOf = async (stream) => concat(await collect(stream));

/** The value without the fields whose path `stays` refuses. */
function pruned(alias, value, stays, path = []) {
  const type = resolve(alias);
  const inner = (element) => pruned(type.element ?? type.value, element, stays, path);
  if (type.kind === "list") return value.map(inner);
  if (type.kind === "set") return new Set([...value].map(inner));
  if (type.kind === "map") return new Map([...value].map(([key, item]) => [key, inner(item)]));
  if (!type.fields) return value;
  const fields = type.fields.filter(({ name }) => Object.hasOwn(value, name) && stays([...path, name].join(".")));
  return Object.fromEntries(fields.map(({ name, type }) => [name, pruned(type, value[name], stays, [...path, name])]));
}

/** The type with every field optional and without a default, so that reading shows exactly what the data holds. */
function plain(alias, made = new Map()) {
  const type = resolve(alias);
  if (type.element) return { ...type, element: plain(type.element, made) };
  if (type.value) return { ...type, key: plain(type.key, made), value: plain(type.value, made) };
  if (!type.fields) return type;
  if (!made.has(type)) {
    const fields = type.fields.map(({ id, name, type }) => [
      name,
      t.optional(
        id,
        t.lazy(() => plain(type, made)),
      ),
    ]);
    made.set(type, t.struct("Plain", Object.fromEntries(fields)));
  }
  return made.get(type);
}

test("omit equals deleting the fields from the decoded value, and fields equals deleting the others", async () => {
  const side = fc.record({
    protocol: fc.constantFrom(binary, compact, binary, compact, json, simpleJson),
    framing: fc.constantFrom("none", "framed"),
  });
  const choice = fc.array(fc.nat(), { minLength: 1, maxLength: 3 });
  const variation = fc.record({ from: side, to: side, omit: choice, fields: fc.option(choice, { freq: 2 }) });
  const records = anyRecords({ extra: [t.uuid] }).filter(({ type }) => type.fields.length > 0);
  const property = fc.asyncProperty(records, variation, fc.array(fc.nat()), async ({ type, values }, chosen, cuts) => {
    const paths = fieldPaths(type);
    const [omit, fields] = [chosen.omit, chosen.fields].map((all) => all?.map((index) => paths[index % paths.length]));
    const isOnPath = (path) => fields.some((kept) => `${kept}.`.startsWith(`${path}.`) || path.startsWith(`${kept}.`));
    const stays = (path) => !omit.includes(path) && (!fields || isOnPath(path));
    const input = await written(type, values, chosen.from);
    const decoded = await collect(readRecords(type, input, chosen.from));
    const expected = decoded.map((value) => canonical(pruned(type, value, stays)));
    for (const chunks of [input, splitAt(input, cuts), chunksOf(input, 1)]) {
      const output = toThrift(readRecords(type, chunks, chosen.from), {
        ...chosen.to,
        omit,
        fields,
        required: "ignore",
      });
      expect((await collect(readRecords(plain(type), output, chosen.to))).map(canonical)).toEqual(expected);
    }
  });
  await fc.assert(property, runs(50));
});

const SECRET = "hunter2";
const Tag = t.struct("Tag", { key: t.required(1, t.string), text: t.optional(2, t.string) });
const Span = t.struct("Span", { id: t.required(1, t.i32), tags: t.optional(8, t.list(Tag)) });
const tag = { key: "k", text: SECRET };

/** A `Span` as a writer with another IDL sees it. */
const spanWith = (tags) => t.struct("Span", { id: t.required(1, t.i32), tags: t.optional(8, tags) });
const tagWith = (text) =>
  t.struct("Tag", { key: t.required(1, t.string), text: t.optional(2, text), more: t.optional(3, t.i32) });

describe.for([
  [compact, compact],
  [compact, binary],
  [binary, binary],
  [binary, compact],
  [json, json],
  [binary, json],
])("from %# protocols", ([from, to]) => {
  /** Redacts in one chunk and byte by byte, which must agree. It gives the output, or the error. */
  async function redacted(input, options = { omit: ["tags.text"] }, type = Span) {
    const outcomes = [];
    for (const size of [input.length, 1]) {
      const records = readRecords(type, chunksOf(input, size), { protocol: from });
      const { items, error } = await collectUntilError(toThrift(records, { protocol: to, ...options }));
      // A chunk's buffer may be larger than the chunk.
      for (const { buffer } of items) expect(Buffer.from(buffer).includes(SECRET)).toBe(false);
      outcomes.push(error ?? concat(items));
    }
    expect(outcomes[0]).toEqual(outcomes[1]);
    return outcomes[0];
  }
  const through = async (writer, value, options, type) =>
    decode(writer, await redacted(encode(writer, value, { protocol: from }), options, type), { protocol: to });

  test.for([
    [t.binary, Buffer.from(SECRET)],
    [t.bool, true],
    [t.i64, 7n],
    [t.list(t.string), [SECRET]],
    [t.map(t.string, Tag), new Map([[SECRET, tag]])],
    [Tag, tag],
  ])("a field goes whatever its type, and an unknown field after it stays (%#)", async ([type, text]) => {
    const value = { id: 1, tags: [{ key: "k", text, more: 3 }] };
    expect(await through(spanWith(t.list(tagWith(type))), value)).toEqual({ id: 1, tags: [{ key: "k", more: 3 }] });
  });

  test("a set passes for a list, and so does an empty list of anything", async () => {
    expect((await through(spanWith(t.set(Tag)), { id: 1, tags: [tag] })).tags).toEqual(new Set([{ key: "k" }]));
    expect((await through(spanWith(t.list(t.i32)), { id: 1, tags: [] })).tags).toEqual([]);
  });

  test.for([
    ["string", t.string, JSON.stringify([tag])],
    ["bool", t.bool, true],
    ["struct", Tag, tag],
    ["map", t.map(t.i32, Tag), new Map([[1, tag]])],
    ["list<string>", t.list(t.string), [SECRET]],
    ["list<list>", t.list(t.list(Tag)), [[tag]]],
  ])("%s on the way to the field is an error", async ([found, type, tags]) => {
    const input = encode(spanWith(type), { id: 1, tags }, { protocol: from });
    for (const options of [{ omit: ["tags.text"] }, { omit: ["Tag.text"] }, { fields: ["id", "tags.key"] }]) {
      const error = await redacted(input, options);
      expect(error).toMatchObject({ code: "invalid-data", path: "Span.tags", record: 0 });
      expect(error.message).toContain(`the data has ${found} where the IDL has list<Tag>`);
    }
    expect(await redacted(input, { omit: ["tags"] })).toEqual(encode(Span, { id: 1 }, { protocol: to }));
  });

  test.for([
    [t.map(Tag, Tag), [tag, tag]],
    [t.map(t.i32, t.string), [1, SECRET]],
  ])("a map whose entries differ from the IDL is an error (%#)", async ([type, entry]) => {
    const input = encode(spanWith(type), { id: 1, tags: new Map([entry]) }, { protocol: from });
    const error = await redacted(input, undefined, spanWith(t.map(t.i32, Tag)));
    expect(error.message).toMatch(/the data has map<.*> where the IDL has map<i32, Tag>/);
  });

  test("the name of a struct reaches it at any depth, and in the keys of a map", async () => {
    const Node = t.struct("Node", {
      index: t.optional(1, t.map(Tag, t.list(Tag))),
      children: t.optional(2, t.list(t.lazy(() => Node))),
    });
    const tree = (leaf) => ({ children: [{ children: [{ index: new Map([[leaf, [leaf]]]) }] }] });
    expect(await through(Node, tree(tag), { omit: ["Tag.text"] }, Node)).toEqual(tree({ key: "k" }));
  });

  test("fields that the IDL lacks go by their id, or by not being among the fields to keep", async () => {
    const Old = spanWith(t.list(t.pick(Tag, ["key"])));
    for (const options of [{ omit: ["tags.2"] }, { omit: ["Tag.2"] }, { fields: ["id", "tags.key"] }]) {
      expect(await through(Span, { id: 1, tags: [tag] }, options, Old)).toEqual({ id: 1, tags: [{ key: "k" }] });
    }
    const value = { id: 1, tags: [{ key: "k", more: 3 }] };
    expect(await through(spanWith(t.list(tagWith(t.i32))), value, { fields: ["id", "tags"] })).toEqual(value);
  });
});

test("a field that is repeated or out of order goes each time", async () => {
  const input = hex(`28 01 "a" 08 02 01 "k" 18 01 "b" 08 04 01 "c" 11 00`);
  const output = toThrift(readRecords(Tag, input, { protocol: compact }), { omit: ["text"] });
  expect(await bytesOf(output)).toEqual(hex('18 01 "k" 21 00'));
});

test("a removed field is not filled with its default, and may be of any size", async () => {
  const Page = t.struct("Page", { body: t.field(1, t.string, { default: "none" }), n: t.required(2, t.i32) });
  const input = encode(Page, { body: SECRET.repeat(50_000), n: 1 }, { protocol: binary });
  const redact = (protocol, more) =>
    bytesOf(toThrift(readRecords(Page, input, { protocol: binary, ...more }), { protocol, omit: ["body"] }));
  expect(await redact(compact, { maxRecordBytes: 100 })).toEqual(hex("25 02 00"));
  expect(await redact(simpleJson, { keepUnknown: true })).toEqual(concat([Buffer.from('{"n":1}')]));
});

test("with onDamage, a record of the wrong shape is left out and reported", async () => {
  const options = { protocol: compact, framing: "framed" };
  const bad = await written(spanWith(Tag), [{ id: 1, tags: tag }], options);
  const good = await written(Span, [{ id: 2, tags: [tag] }], options);
  const [sink, damaged] = [trackedSink(), []];
  const onDamage = (error) => damaged.push(error.record);
  await transcode(concat([bad, good]), sink.stream, {
    from: options,
    to: {},
    type: Span,
    omit: ["tags.text"],
    onDamage,
  });
  expect([damaged, sink.bytes()]).toEqual([[0], await written(Span, [{ id: 2, tags: [{ key: "k" }] }], options)]);
});

const Choice = t.union("Choice", { a: t.field(1, t.i32), b: t.field(2, t.i32) });

test.for([
  [Span, { omit: "tags.text" }, /expected an array/],
  [Span, { omit: [""] }, /names no field/],
  [Span, { omit: ["tags.txet"] }, /Did you mean text/],
  [Span, { omit: ["Tag.txet"] }, /Did you mean text/],
  [Span, { omit: ["tags", "tags.text.more"] }, /string has no field "more"/],
  [Span, { omit: ["40000"] }, /has no field "40000"/],
  [Span, { fields: ["id", "tag"] }, /Did you mean tags/],
  [t.list(t.i32), { fields: [] }, /needs a struct/],
  [Span, { omit: ["tags.key"] }, /Cannot remove Tag.key without required: "ignore"/],
  [Span, { omit: ["Tag.1"] }, /Cannot remove Tag.key/],
  [Span, { fields: ["tags"] }, /Cannot remove Span.id/],
  [Choice, { omit: ["a"] }, /union with no member/],
])("wrong options are refused at once (%#)", ([type, options, message]) => {
  expect(() => toThrift(readRecords(type, [], { protocol: compact }), options)).toThrow(message);
});

test("messages cannot be redacted", async () => {
  const options = { from: { protocol: binary }, to: {}, envelopes: true, omit: ["1"] };
  await expect(transcode([], trackedSink().stream, options)).rejects.toThrow(/not for messages/);
});
