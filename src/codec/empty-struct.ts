import type { Plan, Struct } from "../schema/plan.ts";
import { MAX_HOT_FIELDS } from "./heat.ts";

/**
 * A plain object to put a struct's fields in. The engine makes a new shape for each combination of fields, and looking
 * for an absent one in a new shape is slow. So a wide struct starts without a prototype, which makes it a hash table.
 */
export const emptyStruct = ({ fields }: Plan): Struct =>
  fields.length > MAX_HOT_FIELDS ? Object.setPrototypeOf(Object.create(null), Object.prototype) : {};
