import { defineProtocol, type Protocol } from "../protocol.ts";
import { CompactDecoder } from "./decoder.ts";
import { CompactEncoder } from "./encoder.ts";

/** The Compact protocol: varints, and field ids as differences. The `dialect` option chooses version 1 or 2. */
export const compact: Protocol = /* @__PURE__ */ defineProtocol("compact", {
  createDecoder: (input, settings) => new CompactDecoder(input, settings),
  createEncoder: (output, settings) => new CompactEncoder(output, settings),
});
