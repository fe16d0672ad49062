import type { DamageReport } from "../../records/cursor.ts";
import { ProtocolError } from "../../wire/errors.ts";
import type { InputPart } from "./input.ts";

/**
 * Gives what `read` makes of each part of an input. With `onDamage`, damage that ends a part or the input is reported,
 * and whatever can still be read is.
 */
export async function* readEach<Batch>(
  parts: AsyncGenerator<InputPart, void>,
  onDamage: DamageReport | undefined,
  read: (part: InputPart) => AsyncIterable<Batch>,
): AsyncGenerator<Batch, void> {
  let last: ProtocolError | undefined;
  async function report(error: unknown): Promise<void> {
    if (!onDamage || !(error instanceof ProtocolError) || error.failedTo("encode")) throw error;
    await onDamage((last = error));
  }
  try {
    for (;;) {
      // An archive that is cut inside a member fails that member, and then itself in the same way.
      const next = await parts
        .next()
        .catch((error) => (last && error.reason === last.reason ? undefined : report(error)));
      if (!next?.value) return;
      last = undefined;
      try {
        yield* read(next.value);
      } catch (error) {
        await report(error);
      }
    }
  } finally {
    await parts.return();
  }
}
