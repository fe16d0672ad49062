import { defineProtocol, type Protocol } from "../protocol.ts";
import { JsonDecoder } from "./decoder.ts";
import { JsonEncoder } from "./encoder.ts";

/** The JSON protocol: fields by id, and each value tagged with its type, as in `{"1":{"i32":7}}`. */
export const json: Protocol = /* @__PURE__ */ defineProtocol("json", {
  createDecoder: (input, settings) => new JsonDecoder(input, settings),
  createEncoder: (output) => new JsonEncoder(output),
});
