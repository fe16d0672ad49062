import { HEAVY } from "../schema/plan.ts";
import { type Budget, mistyped, readUnknownField } from "../schema/unknown.ts";
import { Fault } from "../wire/fault.ts";
import type { Decoder } from "../wire/tokens.ts";
import { WireType } from "../wire/wire-type.ts";
import { type Keeper, progress } from "./compile-read.ts";

const overBudget = /* @__PURE__ */ new Fault("size-limit", "the value has too many items");

/** The field has been skipped already, which checked its depth. */
const budget: Budget = {
  enter() {},
  spend(items) {
    if (items > progress.itemsLeft) throw overBudget;
    progress.itemsLeft -= items;
  },
};

/** Lets compiled code build the fields that `keepUnknown` keeps, by lending it `decoder`. */
export function keeperFor(decoder: Decoder): Keeper {
  const { input } = decoder;
  return (struct, id, type, start, bool) => {
    const { position } = input;
    const state = decoder.save();
    input.position = start;
    try {
      // A bool of Compact is in the field's header, which the decoder has not seen.
      if (type === WireType.Bool) budget.spend(HEAVY + 1);
      const kept = type === WireType.Bool ? { id, type, value: bool } : readUnknownField(decoder, id, type, 0, budget);
      const field = struct.fieldsById.get(id);
      if (field) mistyped.set(kept, field);
      return kept;
    } catch {
      decoder.restore(state);
      return undefined; // The interpreter says what is wrong.
    } finally {
      input.position = position;
    }
  };
}
