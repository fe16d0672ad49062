import type { NumberKind } from "../wire/template.ts";
import type { Plan } from "./plan.ts";

const kinds: readonly NumberKind[] = ["bool", "i8", "i16", "i32", "i64", "float", "double"];

/** Which of a template's numbers a plan travels as, if any. */
export function numberKind({ kind }: Plan): NumberKind | undefined {
  return kind === "enum" ? "i32" : kinds.find((each) => each === kind);
}
