import type { NumberKind } from "../wire/template.ts";
import type { Plan } from "./plan.ts";

const kinds: Partial<Record<Plan["kind"], NumberKind>> = {
  bool: "bool",
  i8: "i8",
  i16: "i16",
  i32: "i32",
  enum: "i32",
  i64: "i64",
  float: "float",
  double: "double",
};

/** Which of a template's numbers a plan travels as, if any. */
export function numberKind(plan: Plan): NumberKind | undefined {
  return kinds[plan.kind];
}
