/**
 * Narrows down the framings that are worth a trial reading, from the first few frames that each would find.
 * @module
 */

import { isZlibHeader } from "../compression/deflate/header.ts";
import type { FramingFormat } from "../framing/format.ts";
import { type FramingName, framingNames, framings } from "../framing/names.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT } from "../json/ascii.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { matches } from "../wire/peek.ts";
import { resolveSettings } from "../wire/settings.ts";
import type { Format } from "./format.ts";
import type { Sample } from "./sample.ts";

export type FramingChoice = Pick<Format, "framing" | "recordCompression">;

/** Thrift's own framings are always tried, so that damage in their first record is reported as damage. */
const thriftFramings: readonly FramingName[] = ["none", "framed", "header"];
const FRAMES_TO_CHECK = 3;
/** The last byte of a struct: Binary's and Compact's stop, or JSON's closing bracket. */
const lastBytes: readonly (number | undefined)[] = [0, CLOSE_OBJECT, CLOSE_ARRAY];

interface Glimpse {
  /** As much of a record as the sample has. */
  readonly bytes: Uint8Array;
  readonly isWhole: boolean;
}

export function likelyFramings(sample: Sample): FramingChoice[] {
  const others = framingNames.filter((name) => !thriftFramings.includes(name));
  const announced = others.find((name) => isAnnounced(framings[name], sample));
  if (announced) return [{ framing: announced }];
  return framingNames.flatMap((name): FramingChoice[] => {
    const framing = framings[name];
    const records = framing.delimits && !framing.recognises ? firstRecords(framing, sample) : [];
    const isPlain = records.length > 0 && (framing.isText || records.every(endsAsStruct));
    const isZlib = records.length > 0 && records.every(({ bytes }) => isZlibHeader(bytes[0] ?? 0, bytes[1] ?? 0));
    return [
      ...(isPlain || thriftFramings.includes(name) ? [{ framing: name }] : []),
      ...(isZlib ? [{ framing: name, recordCompression: "zlib" } as const] : []),
    ];
  });
}

function isAnnounced({ recognises }: FramingFormat, { bytes }: Sample): boolean {
  return recognises !== undefined && matches(new ByteInput(bytes), recognises);
}

function endsAsStruct({ bytes, isWhole }: Glimpse): boolean {
  return !isWhole || lastBytes.includes(bytes.at(-1));
}

/** The records of the first frames, up to any fault. */
function firstRecords(framing: FramingFormat, { bytes, isWhole }: Sample): Glimpse[] {
  const records: Glimpse[] = [];
  // The sample may end in the middle of a long line's byte. One character earlier, it does not.
  for (const end of framing.isText && !isWhole ? [bytes.length, bytes.length - 1] : [bytes.length]) {
    const input = new ByteInput(bytes.subarray(0, end));
    const deframer = framing.createDeframer(input, resolveSettings());
    matches(input, () => {
      for (let frame = deframer.next(); frame; frame = records.length < FRAMES_TO_CHECK ? deframer.next() : undefined) {
        if (frame.isVoid) continue;
        const record = frame.payload?.slice() ?? input.bytes.subarray(input.position, input.position + frame.length);
        if (record.length < frame.length && isWhole) break;
        records.push({ bytes: record, isWhole: record.length === frame.length });
        if (!frame.payload) input.position += record.length;
      }
      return true;
    });
    if (records.length > 0) break;
  }
  return records;
}
