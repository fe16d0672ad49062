/**
 * Puts a guess into words: how sure it is, and why.
 * @module
 */

import { framings } from "../framing/names.ts";
import type { Confidence, ForeignEvent, FormatEvent } from "./events.ts";
import type { Foreign } from "./foreign.ts";
import { type Format, flagsOf } from "./format.ts";
import type { Guess, Trial } from "./guess.ts";
import { toHex } from "./preview.ts";
import { counted } from "./words.ts";

/** For each confidence, the score that the best reading needs, and its lead over the next. Both are in `Evidence` points. */
const bars = [
  { confidence: "high", score: 40, lead: 16 },
  { confidence: "medium", score: 14, lead: 6 },
] as const;

const FOREIGN_BYTES_SHOWN = 64;

const envelopeNames = { strict: "strict", old: "old, without a version", v1: "version 1", v2: "version 2" } as const;

const framingReasons: Readonly<Record<Format["framing"], string | undefined>> = {
  none: undefined,
  framed: "a 4-byte length comes before each record",
  header: "THeader frames, with the magic 0f ff",
  "sequence-file": "a Hadoop SequenceFile, with the magic SEQ",
  hex: "each line ends with a record in hexadecimal",
  base64: "each line ends with a record in base64",
  varint: "a varint length comes before each record",
  le32: "a 4-byte little-endian length comes before each record",
};

export function explainFormat(guess: Guess, given: Partial<Format>): FormatEvent {
  const { format, evidence } = guess.best;
  const { dialect, reason } = explainDialect(guess);
  const form = evidence.envelopeForm;
  const signature = format.compression.startsWith("hadoop")
    ? `it expands as ${format.compression} blocks`
    : `it begins with the ${format.compression} header`;
  const ofPart = {
    compression: format.compression === "none" ? undefined : `${signature}; offsets count inflated bytes`,
    framing: explainFraming(format),
    dialect: reason,
    record: {
      message: `each has an envelope${form ? ` (${envelopeNames[form]})` : ""}`,
      struct: "bare, with no envelope",
      list: "bare lists or sets, with no struct around them",
    }[format.record],
  };
  const givenParts = Object.entries(given).flatMap(([part, value]) => (value ? [[part, "as given"]] : []));
  return {
    event: "format",
    ...format,
    dialect: given.dialect ?? dialect,
    envelope: format.record === "message" ? (form ?? format.protocol) : null,
    confidence: given.protocol && given.framing && given.record ? "given" : confidenceOf(guess),
    reasons: {
      ...ofPart,
      ...Object.fromEntries(givenParts),
      ...(format.recordCompression && { framing: ofPart.framing }),
      confidence: explainReadings(guess),
    },
  };
}

export function explainForeign({ best, sample }: Guess, { name, advice }: Foreign): ForeignEvent {
  const force = "To read it as Thrift all the same, give --protocol.";
  return {
    event: "foreign",
    compression: best.format.compression,
    looksLike: name,
    advice: advice ?? force,
    hex: toHex(sample.bytes.subarray(0, FOREIGN_BYTES_SHOWN)),
  };
}

function explainFraming({ framing, recordCompression }: Format): string | undefined {
  const reasons = [
    framingReasons[framing],
    recordCompression && `each record is compressed: --record-compression ${recordCompression}`,
    (recordCompression || framings[framing].isText) && "the offsets of values count within their decoded record",
  ];
  return reasons.filter(Boolean).join("; ") || undefined;
}

function confidenceOf({ best, rivals: [rival] }: Guess): Confidence {
  const lead = best.score - (rival?.score ?? -Infinity);
  return bars.find((bar) => best.score >= bar.score && lead >= bar.lead)?.confidence ?? "low";
}

function explainReadings({ sample, best, rivals }: Guess): string {
  if (sample.bytes.length === 0) return "there are no bytes to go by";
  const { records, fields } = best.evidence;
  const extent = `${sample.isWhole && !best.error ? "all" : "the first"} ${counted(best.reach, "byte")}`;
  const content = `${records > 0 ? counted(records, "record") : "the start of a record"} with ${counted(fields, "field")}`;
  return `${extent} read as ${content}${rivals.length > 0 ? `; ${explainRivals(best, rivals)}` : ""}`;
}

function explainRivals(best: Trial, rivals: readonly Trial[]): string {
  const rival = rivals.find(({ error }) => !error);
  if (!rival) return best.error ? "every other format fails too, and makes no more sense" : "every other format fails";
  const flags = flagsOf({ ...rival.format, dialect: best.format.dialect }, best.format).join(" ");
  const isClose = best.score - rival.score < bars[1].lead;
  return `${flags} reads them too, ${isClose ? "about as well" : "but makes less sense of them"}`;
}

function explainDialect({ best, otherDialect }: Guess): { dialect: Format["dialect"]; reason: string | undefined } {
  const { floats, uuids, doubles, envelopeForm } = best.evidence;
  const { dialect, protocol } = best.format;
  if (protocol !== "compact") {
    if (floats > 0 && uuids === 0) return { dialect: "fbthrift", reason: "only fbthrift has the type float" };
    return { dialect, reason: uuids > 0 && floats === 0 ? "only Apache has the type uuid" : undefined };
  }
  if (envelopeForm === "v2") return { dialect: "fbthrift", reason: "only fbthrift writes version 2" };
  const isTie = otherDialect?.score === best.score;
  if (!isTie && floats + uuids > 0) {
    return { dialect, reason: `type 13 reads better as ${floats > 0 ? "a 4-byte float" : "a 16-byte uuid"}` };
  }
  if (envelopeForm === "v1") return { dialect, reason: "Apache writes version 1" };
  if (!isTie && doubles > 0) {
    return { dialect, reason: `the doubles make more sense ${dialect === "apache" ? "little" : "big"}-endian` };
  }
  const isSilent = doubles + floats + uuids === 0;
  return { dialect, reason: `assumed: ${isSilent ? "no double or type 13 was seen" : "both make as much sense"}` };
}
