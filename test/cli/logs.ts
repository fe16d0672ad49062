import { fileURLToPath } from "node:url";
import { concat, hex } from "../support/bytes.ts";

export const logFlags = [
  "--idl",
  fileURLToPath(new URL("../../bench/events.thrift", import.meta.url)),
  "--type",
  "Log",
];

const compact = hex('16 0a  15 04  18 02 "hi"  00');

/** One `Log` in each form. */
export const log = {
  json: '{"timestamp":5,"level":"WARN","message":"hi"}\n',
  binary: hex('0a 0001 0000000000000005  08 0002 00000002  0b 0003 00000002 "hi"  00'),
  compact,
  framedCompact: concat([hex("00 00 00 09"), compact]),
};

export const framed = (bytes) => concat([hex(bytes.length.toString(16).padStart(8, "0")), bytes]);
