import type { StructType } from "../schema/types.ts";

/** Reads any struct, as one without fields. */
export const AnyStruct: StructType = { kind: "struct", name: "struct", fields: [] };
