/**
 * Decides when a type is worth compiling. New code runs several times slower than the interpreter until the engine has
 * optimised it, which takes a few milliseconds for each field. So a type is interpreted until it is hot: until enough of
 * its bytes have passed to suggest that compiling will pay.
 * @module
 */

import type { Heat, Plan } from "../schema/plan.ts";
import { compiledSoFar } from "./compiler.ts";

/** The engine does not optimise the function of a much wider struct, and then the interpreter is faster. */
export const MAX_HOT_FIELDS = 128;

/** Tests set these to 0, so that small values reach compiled code. */
export const prices = {
  /** The bytes after which the smallest type is compiled. */
  leastBytes: 16_384,
  /** The most bytes that each field adds to that. It is about what it takes to win back the cost of compiling one. */
  mostBytesPerField: 262_144,
};

/** A value that compiled code gives up on is handled twice, so a type whose values often do that goes back to cold. */
const MISS_COST = 4;
const MAX_MISS_DEBT = 256;
/** How many times `leastBytes` such a type is interpreted for, before compiled code gets another try. */
const REST = 256;

export function createHeat(): Heat {
  return { bytes: 0, hotAt: prices.leastBytes, missDebt: 0 };
}

/**
 * @param expectedBytes How many more bytes of the type are known to be coming.
 * @param isDirect Whether the code goes straight to text or columns. That saves building values, so it pays at once.
 */
export function isHot(plan: Plan, heat: Heat, expectedBytes: number, isDirect = false): boolean {
  if (heat.hotAt === 0) return true;
  const bytes = heat.bytes + expectedBytes;
  if (bytes < heat.hotAt) return false;
  const price = plan.fields.length > MAX_HOT_FIELDS ? Infinity : isDirect ? 0 : priceOf(plan, heat.bytes > 0);
  if (bytes >= price) heat.hotAt = 0;
  else if (heat.bytes > 0) heat.hotAt = price;
  return bytes >= price;
}

/**
 * The bytes that justify compiling a type. The first few fields in a process are cheap, because the interpreter would
 * have to be optimised as well. Later ones compete with an interpreter that is warm, since all types share it. So a
 * field's price rises steeply, from 1 kB when there are 16 in all to the most at about 100.
 * @param isKnown Whether values have been interpreted, which shows the structs that really occur in them.
 */
function priceOf(root: Plan, isKnown: boolean): number {
  let fields = 0;
  const reached = new Set([root]);
  for (const plan of reached) {
    reached.add(plan.key).add(plan.element);
    if (isKnown && !plan.isUsed) continue;
    fields += plan.fields.length;
    for (const field of plan.fields) reached.add(field.plan);
  }
  // A fraction in one `Heat` would change the layout of all, and the engine would discard the code that reads them.
  const perField = Math.ceil((compiledSoFar.fields + fields) ** 3 / 4);
  return prices.leastBytes + fields * Math.min(perField, prices.mostBytesPerField);
}

/** Records that compiled code has handled `count` values. */
export function noteHits(heat: Heat, count: number): void {
  heat.missDebt = Math.max(heat.missDebt - count, 0);
}

/** Records that the interpreter has handled a sound value, after compiled code gave up on it if the type is hot. */
export function noteInterpreted(heat: Heat, bytes: number): void {
  heat.bytes += bytes;
  if (heat.hotAt > 0 || (heat.missDebt += MISS_COST) < MAX_MISS_DEBT) return;
  heat.missDebt = heat.bytes = 0;
  heat.hotAt = REST * prices.leastBytes;
}
