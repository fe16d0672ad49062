import { expect, test } from "vitest";
import { fromJson, t } from "../../src/index.ts";
import { compileParser } from "../../src/json/compile-parse.ts";
import { formOf } from "../../src/json/form.ts";
import { planOf } from "../../src/schema/plan.ts";
import { resolveSettings } from "../../src/wire/settings.ts";

const Row = t.struct("Row", {
  id: t.required(1, t.i64),
  note: t.optional(2, t.string),
  tags: t.optional(3, t.list(t.i32)),
  size: t.required(4, t.double),
  toString: t.optional(5, t.i32),
});

function outcome(text, compile) {
  try {
    return fromJson(Row, text, { compile, maxItems: 40 });
  } catch (error) {
    return error.message;
  }
}

test.for([
  '{"id":1,"note":"a","tags":[1],"size":2.5,"toString":3}',
  '{"id": "1", "note": null, "size": 2}',
  '{"id":1,"note":\n null,"size":\n true}',
  '{"id":1,"size":2,"note":"late"}',
  '{"id":1,"note":"a","size":2,"note":"twice"}',
  '{"size":2,"id":1}',
  '{"id":1,"note":"a"}',
  '{"id":1,"tags":[1,"x"],"size":2}',
  `{"id":1,"tags":[${Array(50).fill(1)}],"size":2}`,
  '{"id":1,"size":2,}',
  '{"id":1,"notes":"a"}',
  "{}",
])("%j and each start of it give the same with compiled code as without", (text) => {
  for (let count = 0; count < 60; count++) fromJson(Row, '{"id":1,"size":2}');
  expect(formOf(planOf(Row, resolveSettings())).parseFields).toBeDefined();
  for (let end = 1; end <= text.length; end++) {
    expect(outcome(text.slice(0, end), true)).toEqual(outcome(text.slice(0, end), false));
  }
});

test("a stack that overflows before the first field is not hidden by another error", () => {
  const { fields } = formOf(planOf(t.struct("One", { n: t.optional(1, t.i32) }), resolveSettings()));
  const overflow = () => 1 + overflow();
  const input = { bytes: new Uint8Array(16), view: { getInt32: overflow }, position: 0 };
  expect(() => compileParser(fields)(undefined, input, {}, 0)).toThrow(RangeError);
});
