import { hasByteAhead } from "../wire/peek.ts";
import type { FramingFormat } from "./format.ts";

/** Records back to back. Only reading one shows where it ends. */
export const unframed: FramingFormat = {
  name: "none",
  delimits: false,
  createDeframer: (input) => ({
    next: () => (hasByteAhead(input) ? { start: input.offset, length: Infinity } : undefined),
  }),
  createFramer: () => ({ headBytes: 0, seal() {} }),
};
