import { expect, test } from "vitest";
import { importPath, outputPaths } from "../../src/codegen/output-paths.ts";

test.for([
  ["/p/a.thrift /q/geo.v1.thrift", "a geo.v1"],
  ["/p/x/v1/a.thrift /p/y/v1/a.thrift /p/b.thrift", "x/v1/a y/v1/a b"],
  ["/p/Types.thrift /q/types.thrift", "p/Types q/types"],
  ["/p/a.thrift /p/a.idl", "a~2 a"],
  ["/p/a#b?.thrift /p/x.d.thrift /p/.thrift", "a_b_ x_d _"],
])("%s become %s", ([sources, expected]) => {
  expect(outputPaths(sources.split(" ")).join(" ")).toBe(expected);
});

test.for([
  ["a", "b", "./b"],
  ["x/a", "x/b", "./b"],
  ["x/y/a", "x/z/b", "../z/b"],
  ["x/a", "x", "../x"],
])("%s imports %s as %s", ([from, to, expected]) => {
  expect(importPath(from, to)).toBe(expected);
});
