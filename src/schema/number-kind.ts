import type { NumberKind } from "../wire/template.ts";
import type { Plan } from "./plan.ts";

const kinds: readonly NumberKind[] = ["bool", "i8", "i16", "i32", "i64", "float", "double"];

/** The kind of number that a value of the plan is on the wire, if it is one. An enum is an i32. */
export function numberKind({ kind }: Plan): NumberKind | undefined {
  return kind === "enum" ? "i32" : kinds.find((each) => each === kind);
}
