// Compiled against the built package and never run: each expected error is an assertion.

import { type Service, t } from "thriftstream";
import { type Channel, createClient, createProcessor, type Streamed, streamed, withStreams } from "thriftstream/rpc";
import { expectTypeOf } from "vitest";

const Row = t.struct("Row", { id: t.required(1, t.i64) });
type Row = { id: bigint };
const Page = t.struct("Page", { title: t.required(1, t.string), rows: t.optional(2, t.list(Row)) });
const Plain = t.service("Table", {
  add: { args: { a: t.required(1, t.i32) }, returns: t.i32 },
  upload: { args: { name: t.required(1, t.string), rows: t.required(2, t.list(Row)) }, returns: t.i32 },
  download: { returns: t.set(t.string) },
  page: { returns: Page },
  convert: { args: { bytes: t.required(1, t.binary) }, returns: t.map(t.string, t.i64) },
});
const Table = withStreams(Plain, {
  upload: "rows",
  download: "success",
  page: "success.rows",
  convert: ["bytes", "success"],
});

// @ts-expect-error: there is no such method.
withStreams(Plain, { upload: "rows", nothing: "rows" });
// @ts-expect-error: a string cannot be streamed.
withStreams(Plain, { upload: "name" });
// @ts-expect-error: there is no such field.
withStreams(Plain, { page: "success.row" });

declare const channel: Channel;
const client = createClient(Table, channel);
expectTypeOf(await client.add({ a: 1 })).toEqualTypeOf<number>();
expectTypeOf(await client.download()).toEqualTypeOf<Streamed<string>>();
expectTypeOf(await client.page()).toEqualTypeOf<{ title: string; rows?: Streamed<Row> }>();
expectTypeOf(await client.convert({ bytes: streamed(1, Uint8Array.of(1)) })).toEqualTypeOf<
  Streamed<[string, bigint]>
>();
client.upload({ name: "a", rows: streamed(1, [{ id: 1 }]) });
client.upload({ name: "a", rows: streamed(1, [[{ id: 1 }]], { batches: true }) });
client.upload({ name: "a", rows: [{ id: 1n }] });
// @ts-expect-error: the elements are wrong.
client.upload({ name: "a", rows: streamed(1, [{ id: "1" }]) });
// @ts-expect-error: the plain service takes no stream.
createClient(Plain, channel).upload({ name: "a", rows: streamed(1, [{ id: 1 }]) });

createProcessor(Table, {
  add: ({ a }) => a,
  upload(args) {
    expectTypeOf(args).toEqualTypeOf<{ name: string; rows: Streamed<Row> }>();
    return client.upload(args);
  },
  download: () => client.download(),
  page: () => client.page(),
  convert: ({ bytes }) => (bytes.length > 0 ? client.convert({ bytes }) : streamed(1, new Map([["a", 1]]))),
});

declare const loaded: Service;
createClient(withStreams(loaded, { upload: "rows", page: "success.rows" }), channel).upload({ rows: streamed(0, []) });
