import { defineProtocol, type Protocol } from "../protocol.ts";
import { BinaryDecoder } from "./decoder.ts";
import { BinaryEncoder } from "./encoder.ts";

/** The Binary protocol: big-endian values of fixed width. */
export const binary: Protocol = /* @__PURE__ */ defineProtocol("binary", {
  createDecoder: (input, settings) => new BinaryDecoder(input, settings),
  createEncoder: (output, settings) => new BinaryEncoder(output, settings),
});
