import { within } from "../../wire/fault.ts";
import type { RecordCursor } from "../cursor.ts";
import type { DamageReport } from "../decode-batches.ts";
import type { Selection } from "./selection.ts";
import { Walk } from "./walk.ts";

/** Streams the values at a path inside records of any size. */
export async function* selectBatches(
  cursor: RecordCursor,
  selection: Selection,
  onDamage: DamageReport,
): AsyncGenerator<unknown[], void> {
  const { values, input } = cursor;
  const state = values.decoder.save();
  const walk = new Walk(values, selection);
  for (;;) {
    let ownStart = walk.found.length;
    try {
      if (!cursor.beginAtHand()) {
        if (walk.found.length > 0) yield walk.take();
        ownStart = 0;
        if (!(await cursor.begin())) return;
      }
      walk.restart(onDamage !== undefined);
      for (let need = walk.run(); need !== "nothing"; need = walk.run()) {
        // With `onDamage`, a record gives all of its values or none.
        const ready = walk.take(onDamage ? ownStart : walk.found.length);
        if (ready.length > 0) yield ready;
        ownStart = 0;
        if (need === "bytes") await input.fill();
        else if (need !== "room") walk.accept(await values.readOnArrival(need, walk.depth));
      }
      if (!cursor.endAtHand()) await cursor.end();
    } catch (error) {
      if (onDamage) walk.found.length = ownStart;
      if (walk.found.length > 0) yield walk.take();
      await cursor.skipDamaged(within(error, walk.path()), state, onDamage);
    }
  }
}
