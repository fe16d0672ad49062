import { expect, test } from "vitest";
import { enumName, t } from "../../src/index.ts";

const Level = t.enum("Level", { INFO: 1, WARN: 2, WARNING: 2 });

test("gives the first name of a number, also through a typedef", () => {
  expect([1, 2, 3].map((value) => enumName(Level, value))).toEqual(["INFO", "WARN", undefined]);
  expect(enumName(t.typedef("Severity", Level), 1)).toBe("INFO");
});

test("refuses a type that is not an enum", () => {
  expect(() => enumName(t.i32, 1)).toThrow("i32 is not an enum");
});
