/**
 * The framer for a writer's options. It has its own file so that a program that only reads does not load the deflater.
 * @module
 */

import { deflateWhole } from "../compression/deflate/deflater.ts";
import type { Framer, FramingFormat } from "../framing/format.ts";
import { compressingFramer, type RecordCompression } from "../framing/record-compression.ts";
import type { Settings } from "../wire/settings.ts";
import { compressesRecords } from "./options.ts";

export function createFramer(framing: FramingFormat, settings: Settings, compression?: RecordCompression): Framer {
  if (!framing.createFramer) {
    throw new TypeError(`The option framing is ${framing.name}, which can be read but not written`);
  }
  if (!compressesRecords(framing, compression)) return framing.createFramer(settings);
  const options = { ...settings, compressRecord: (record: Uint8Array) => deflateWhole(record, "zlib") };
  const framer = framing.createFramer(options);
  return framing.namesCompression ? framer : compressingFramer(framer, options);
}
