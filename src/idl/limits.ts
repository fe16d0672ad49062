/**
 * Bounds on what a few bytes of IDL can make us do. All lie far above real use.
 * @module
 */

import { limitOption } from "../wire/settings.ts";

export interface IdlLimits {
  /** The length of each file. @default 16_777_216 */
  readonly maxIdlBytes?: number | undefined;
  /** The words, literals and punctuation marks of each file. @default 2_000_000 */
  readonly maxIdlTokens?: number | undefined;
  /**
   * The values in all constants and defaults, once references are expanded. A container or struct counts as eight,
   * and a string as one more for every 16 characters.
   * @default 4_000_000
   */
  readonly maxConstantItems?: number | undefined;
}

const defaults = { maxIdlBytes: 16_777_216, maxIdlTokens: 2_000_000, maxConstantItems: 4_000_000 };

export function idlLimit(name: keyof IdlLimits, options: IdlLimits): number {
  return limitOption(name, options[name], defaults[name]);
}

/** Of types and values, and of chains of typedefs, constants, parent services and includes. It guards the stack. */
export const maxIdlDepth = 256;
