/**
 * The results of Binary's and Compact's `skip` functions when they cannot move past a value.
 * @module
 */

import { MAX_SMALL_CLAIM } from "../wire/tokens.ts";

/** The value is unsound, too deep, unusual, or cut in a way that only the scanner can judge. */
export const UNSURE = -1;

/** The value is valid so far but needs more bytes, and none of its unfinished lengths exceeds `MAX_SMALL_CLAIM`. */
export const CUT = -2;

/** The result for a string or container of the length `declared` whose bytes have not all arrived. */
export function cutInside(declared: number): number {
  return declared > MAX_SMALL_CLAIM ? UNSURE : CUT;
}

/** Deeper values are left to the scanner, which does not recurse and so cannot overflow the call stack. */
export const MAX_SKIP_DEPTH = 200;

/** Skipping keeps indexes in 32-bit integers, so a struct in a longer buffer is left to the scanner. */
export const MAX_SKIP_INDEX = 2 ** 31 - 32;
