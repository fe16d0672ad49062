import { expect, test } from "vitest";
import { parse, walk } from "../../src/idl/index.ts";

const label = (node) => node.name ?? node.kind;
const recorder = (seen) => (node) => void seen.push(label(node));
const program = parse("struct A { 1: B x } enum C { D }");

test("visits parents first, and children in thriftrw's order", () => {
  const seen = [];
  const text = `namespace go n const map<K, V> c = {k: [v]}
    @At{item = 1} service S { R, stream<T> f(1: P p = d (a)) throws (1: E e) (b) } (c)`;
  walk(parse(text), recorder(seen));
  expect(seen.join(" ")).toBe(
    "Program n c MapType K V ConstantMap ConstantMapItem k ConstantList v S At item ConstantInteger f R Flow T p P d a e E b c",
  );
});

test("gives the parent and the ancestors, from wherever it starts", () => {
  const seen = [];
  walk(program.definitions[0], (node, walker) => {
    seen.push([label(node), walker.parent?.name, walker.ancestors().map(label)]);
  });
  expect(seen).toEqual([
    ["A", undefined, []],
    ["x", "A", ["A"]],
    ["B", "x", ["x", "A"]],
  ]);
});

test("each of several visitors stops or replaces itself for one subtree only", () => {
  const [stopping, replacing, replacement] = [[], [], []];
  walk(
    program,
    (node) => (stopping.push(label(node)) && node.name === "A" ? false : undefined),
    (node) => (replacing.push(label(node)) && node.name === "A" ? recorder(replacement) : undefined),
  );
  expect(stopping).toEqual(["Program", "A", "C", "D"]);
  expect(replacing).toEqual(stopping);
  expect(replacement).toEqual(["x", "B"]);
});
