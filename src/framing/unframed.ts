import { hasByteAhead } from "../wire/peek.ts";
import type { FramingFormat } from "./format.ts";

/** No framing: records lie back to back, and a record's end is found only by decoding it. */
export const unframed: FramingFormat = {
  name: "none",
  delimits: false,
  createDeframer: (input) => ({
    next: () => (hasByteAhead(input) ? { start: input.offset, length: Infinity } : undefined),
  }),
  createFramer: () => ({ headBytes: 0, seal() {} }),
};
