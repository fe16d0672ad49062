import type { StructType } from "./types.ts";

/** Reads any struct, as one without fields. */
export const AnyStruct: StructType = { kind: "struct", name: "struct", fields: [] };
