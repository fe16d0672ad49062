/**
 * Protocols for a bundle that only reads. Those of `thriftstream` bring their `Reader`, `Writer` and encoder along.
 * @module
 */

import { BinaryDecoder } from "./binary/decoder.ts";
import { CompactDecoder } from "./compact/decoder.ts";
import type { ReadOnlyProtocol } from "./protocol.ts";

export type { ReadOnlyProtocol } from "./protocol.ts";

/** The Binary protocol, for `readRecords`, `ThriftDecoderStream`, `decode` and `decodePrefix`. */
export const binary: ReadOnlyProtocol = {
  name: "binary",
  format: { createDecoder: (input, settings) => new BinaryDecoder(input, settings) },
};

/** The Compact protocol, for `readRecords`, `ThriftDecoderStream`, `decode` and `decodePrefix`. */
export const compact: ReadOnlyProtocol = {
  name: "compact",
  format: { createDecoder: (input, settings) => new CompactDecoder(input, settings) },
};
