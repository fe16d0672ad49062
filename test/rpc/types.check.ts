// Compiled against the built package and never run: each expected error is an assertion.
import { t } from "thriftstream";
import { type Channel, createClient, createProcessor, DeclaredError } from "thriftstream/rpc";

const Refusal = t.exception("Refusal", { why: t.required(1, t.string) });
const Base = t.service("Base", { ping: {} });
const Counter = t.service(
  "Counter",
  {
    add: { args: { n: t.required(1, t.i64) }, returns: t.i64, throws: { refusal: t.field(1, Refusal) } },
    follow: { streaming: "stream" },
  },
  { extends: Base },
);

createProcessor(Counter, { ping() {}, add: async ({ n }, { envelope }) => n + BigInt(envelope.seqId) });
createProcessor(Counter, { add: ({ n }) => Number(n) }, { fallback: (message) => message });
// @ts-expect-error An inherited method has no handler.
createProcessor(Counter, { add: ({ n }) => n });
// @ts-expect-error The result has the wrong type.
createProcessor(Counter, { ping() {}, add: () => "1" });
// @ts-expect-error A required field is missing.
new DeclaredError(Refusal, {});

export async function call(channel: Channel, error: unknown): Promise<[bigint, string]> {
  const client = createClient(Counter, channel);
  await client.ping();
  // @ts-expect-error A required argument is missing.
  await client.add();
  // @ts-expect-error There is no such method.
  await client.subtract();
  return [await client.add({ n: 1 }), DeclaredError.is(error, Refusal) ? error.value.why : ""];
}
