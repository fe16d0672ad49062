// Compiled against the built package by docs.test.ts, and never run.
import {
  compact,
  decode,
  encode,
  type Infer,
  type InferInput,
  type ReadRecordsOptions,
  readRecords,
  ThriftDecoderStream,
  ThriftEncoderStream,
  type Type,
  t,
  writeRecords,
} from "thriftstream";
import { openFile } from "thriftstream/node";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type ItemOf<T> = T extends AsyncIterable<infer Item> ? Item : never;
const same = <A, B>(proof: Same<A, B>) => proof;
const options = { protocol: compact };

export const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(2, t.i64) });
export const Span = t.struct("Span", {
  id: t.required(1, t.i32),
  tags: t.field(2, t.list(Tag), { default: [] }),
  byName: t.optional(3, t.map(t.string, Tag)),
  seen: t.field(4, t.typedef("Ids", t.set(t.i64))),
});
export type Tag = Infer<typeof Tag>;

same<Tag, { key: string; count?: bigint }>(true);
same<Infer<typeof Span>, { id: number; tags: Tag[]; byName?: Map<string, Tag>; seen?: Set<bigint> }>(true);

const input: InferInput<typeof Span> = { id: 1, byName: { a: { key: "a", count: null } }, seen: [1, 2n] } as const;
export const span = decode(Span, encode(Span, input, options), options);
encode(Span, span, options);
// @ts-expect-error A required field is missing.
encode(Tag, {}, options);
// @ts-expect-error A field has the wrong type.
encode(Tag, { key: 1 }, options);
// @ts-expect-error Only a map with string keys may be an object.
encode(t.map(t.i32, t.i32), { 1: 1 }, options);
// @ts-expect-error A default has the wrong type.
t.field(1, t.i32, { default: "1" });

export const Choice = t.union("Choice", { n: t.optional(1, t.i32), s: t.optional(2, t.string) });
export const choice = decode(Choice, encode(Choice, { n: 1 }, options), options);
encode(Choice, choice, options);
if (choice.n !== undefined) same<[typeof choice.n, typeof choice.s], [number, undefined]>(true);
// @ts-expect-error A union has one member.
encode(Choice, { n: 1, s: "a" }, options);

export const Picked = t.pick(Span, ["id", "tags.key", "byName.count"]);
export const Omitted = t.omit(Span, ["byName", "seen", "tags.count"]);
same<Infer<typeof Picked>, { id: number; tags: { key: string }[]; byName?: Map<string, { count?: bigint }> }>(true);
same<Infer<typeof Omitted>, { id: number; tags: { key: string }[] }>(true);
encode(Picked, { id: 1, byName: { a: { count: 1 } } }, options);
encode(Picked, decode(Picked, new Uint8Array(), options), options);

export const whole = readRecords(Span, [], options);
export const tags = readRecords(Span, [], { ...options, select: "tags" });
export const counts = readRecords(Span, [], { ...options, select: "byName.count" });
export const entries = readRecords(Span, [], { ...options, select: "byName" });
same<ItemOf<typeof whole>, Infer<typeof Span>>(true);
same<ItemOf<typeof tags>, Tag>(true);
same<ItemOf<typeof counts>, bigint>(true);
same<ItemOf<typeof entries>, [string, Tag]>(true);

export const anyType: Type = Span;
export const fieldNames = anyType.kind === "struct" ? anyType.fields.map((field) => field.name) : [];

const annotated: ReadRecordsOptions = options;
export const typed = readRecords(Tag, [], annotated);
same<ItemOf<typeof typed>, Tag>(true);

const decodeAs = <Value>(type: Type<Value>): Value => decode(type, new Uint8Array(), options);
export const inferred = decodeAs(Tag);
same<typeof inferred, Tag>(true);

// The platform takes our bytes.
openFile("a").pipeThrough(new DecompressionStream("gzip"));
new ThriftEncoderStream(Tag, options).readable.pipeThrough(new CompressionStream("gzip"));
new Blob([decode(t.binary, new Uint8Array(), options)]);

// Elements of a type that is not known may be anything.
compact.writer(new WritableStream()).writeElements(t.list(anyType), 0, readRecords(anyType, [], options));

// With `batches`, each item of a stream is an array of records.
const Note = t.struct("Note", { text: t.required(1, t.string) });
const batchDecoder = new ThriftDecoderStream(Note, { ...options, batches: true });
same<typeof batchDecoder.readable, ReadableStream<Infer<typeof Note>[]>>(true);
batchDecoder.readable.pipeThrough(new ThriftEncoderStream(Note, { ...options, batches: true }));
writeRecords(Note, [[{ text: "a" }]], new WritableStream(), { ...options, batches: true });
// @ts-expect-error A record is not a batch.
writeRecords(Note, [{ text: "a" }], new WritableStream(), { ...options, batches: true });
// @ts-expect-error A batch is not a record.
writeRecords(Note, [[{ text: "a" }]], new WritableStream(), options);
