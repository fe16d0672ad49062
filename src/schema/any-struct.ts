import type { StructType } from "./types.ts";

/** Stands for a struct whose type is not known. It has no fields, and no name to show in an error. */
export const AnyStruct: StructType = { kind: "struct", name: "", fields: [], omitted: "all" };
