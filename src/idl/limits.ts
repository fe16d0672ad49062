/**
 * Limits on the time and memory that loading IDL can take. The defaults are far above what real files need.
 * @module
 */

import { limitOption } from "../wire/settings.ts";

export interface IdlLimits {
  /** The most bytes that one file may have. @default 16_777_216 */
  readonly maxIdlBytes?: number | undefined;
  /** The most words, literals and punctuation marks that one file may have. @default 2_000_000 */
  readonly maxIdlTokens?: number | undefined;
  /**
   * The most values in all constants and defaults, with references expanded. A container or struct counts as eight,
   * and a string as one more for every 16 characters.
   * @default 4_000_000
   */
  readonly maxConstantItems?: number | undefined;
}

const defaults = { maxIdlBytes: 16_777_216, maxIdlTokens: 2_000_000, maxConstantItems: 4_000_000 };

export function idlLimit(name: keyof IdlLimits, options: IdlLimits): number {
  return limitOption(name, options[name], defaults[name]);
}

/** The deepest nesting of types and values, and the longest chain of typedefs, constants, parents or includes. */
export const maxIdlDepth = 256;
