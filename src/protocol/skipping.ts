/**
 * What the recursive skips of Binary and Compact give when they cannot pass a value.
 * @module
 */

import { MAX_SMALL_CLAIM } from "../wire/tokens.ts";

/** The value is unsound, too deep, unusual, or cut in a way that only the scanner can judge. */
export const UNSURE = -1;

/** The value is sound as far as it has come, and no length or count that is still open exceeds `MAX_SMALL_CLAIM`. */
export const CUT = -2;

/** For a string or container that has not all come. */
export function cutInside(declared: number): number {
  return declared > MAX_SMALL_CLAIM ? UNSURE : CUT;
}

/** Deeper values are left to the scanner, whose stack is its own. */
export const MAX_SKIP_DEPTH = 200;
