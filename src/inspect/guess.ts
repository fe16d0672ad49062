/**
 * Bare Thrift does not say how it is encoded, so a sample is read in every format, and the likeliest reading wins.
 * @module
 */

import { compressionOfHead, decompress } from "../compression/decompress.ts";
import { isZlibHeader } from "../compression/deflate/header.ts";
import { type CompressionName, compressions } from "../compression/names.ts";
import { framings } from "../framing/names.ts";
import { LookAhead } from "../io/look-ahead.ts";
import { formatAhead, type MessageFormat } from "../message/detect-format.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Evidence } from "./evidence.ts";
import { type Foreign, isPlainText, recogniseForeign } from "./foreign.ts";
import { choices, type Format } from "./format.ts";
import { type FramingChoice, likelyFramings } from "./likely-framings.ts";
import { END_OF_SAMPLE, openSample, SAMPLE_BYTES, type Sample, takeSample } from "./sample.ts";
import { type WalkLimits, walkRecords } from "./walk.ts";

/** What came of reading the sample in one format. */
export interface Trial {
  readonly format: Format;
  readonly evidence: Evidence;
  readonly error: ProtocolError | undefined;
  /** How many bytes were read before the end or the first fault. */
  readonly reach: number;
  readonly score: number;
}

export interface Guess {
  /** The start of the input, decompressed. */
  readonly sample: Sample;
  readonly best: Trial;
  /** The trials that differ from `best` in more than the dialect, best first. */
  readonly rivals: readonly Trial[];
  /** The trial that differs from `best` only in its dialect, where that can matter. */
  readonly otherDialect: Trial | undefined;
  /** What the input is instead of Thrift. It is set if no trial is believable. */
  readonly foreign: Foreign | undefined;
}

/** Points that are added to a reading's score, on the scale of `Evidence`. */
const points = { cleanEnd: 8, damage: -24, bareList: -6, headerMagic: 32, varintFrame: -16 } as const;
/** The evidence that makes a reading believable although it fails, or although the input has another format's signature. */
const needed = { cut: 4, damaged: 12, despiteSignature: 64 } as const;

const compressionsWithoutHeader: readonly CompressionName[] = ["hadoop-snappy", "hadoop-lz4"];

/** A line or a compressed block shows nothing until it is whole, so a longer sample is taken if the first has none. */
const sampleLengths = [SAMPLE_BYTES, 8 * SAMPLE_BYTES, 64 * SAMPLE_BYTES];

/** Like `guessFormat`, with as long a sample of the stream as that takes. */
export async function guessFormatAhead(ahead: LookAhead, given: Partial<Format>, limits: WalkLimits): Promise<Guess> {
  for (let index = 0; ; index++) {
    const length = sampleLengths[index] as number;
    const guess = await guessFormat(await takeSample(ahead, length), given, limits, length);
    const { format, evidence, error } = guess.best;
    const holdsFramesWhole = framings[format.framing].readRestarts || format.recordCompression;
    const sawNothing = holdsFramesWhole && !error && evidence.records === 0;
    if (!sawNothing || guess.sample.bytes.length < length || length === sampleLengths.at(-1)) return guess;
  }
}

/**
 * @param given What is known, and so not guessed.
 * @param length How much of a compressed sample is expanded.
 */
async function guessFormat(
  raw: Sample,
  given: Partial<Format>,
  limits: WalkLimits = {},
  length = SAMPLE_BYTES,
): Promise<Guess> {
  const compression = given.compression ?? compressionByHeader(raw.bytes);
  if (compression === "none") {
    const plain = await guessWithin(raw, { ...given, compression }, limits);
    const isDoubtful = !given.compression && (plain.foreign || plain.best.error);
    return isDoubtful ? orWithoutHeader(plain, raw, given, limits, length) : plain;
  }
  const sample = await inflateSample(raw, compression, length);
  const inflated = await guessWithin(sample, { ...given, compression }, limits);
  if (given.compression || compressions[compression].recognises || sample.isWhole) return inflated;
  // A zlib header is also how a Compact string field can begin.
  const plain = await guessWithin(raw, { ...given, compression: "none" }, limits);
  if (plain.foreign?.name === "zlib data") return inflated;
  if (inflated.foreign || sample.bytes.length === 0) return plain;
  return plain.foreign || inflated.best.score > plain.best.score ? inflated : plain;
}

/** Hadoop's compressions have no header, but other bytes seldom expand as one of them, let alone into records. */
async function orWithoutHeader(
  plain: Guess,
  raw: Sample,
  given: Partial<Format>,
  limits: WalkLimits,
  length: number,
): Promise<Guess> {
  for (const compression of compressionsWithoutHeader) {
    const sample = await inflateSample(raw, compression, length);
    if (sample.bytes.length === 0) continue;
    const expanded = await guessWithin(sample, { ...given, compression }, limits);
    if (expanded.foreign ? plain.foreign : plain.foreign || expanded.best.score > plain.best.score) return expanded;
  }
  return plain;
}

function compressionByHeader(bytes: Uint8Array): CompressionName {
  const { name } = compressionOfHead(bytes, Object.values(compressions));
  return name === "none" && isZlibHeader(bytes[0] ?? 0, bytes[1] ?? 0) ? "zlib" : (name as CompressionName);
}

/** Gives no bytes if the compressed data is damaged. The walk then meets the fault and reports it. */
async function inflateSample(raw: Sample, compression: CompressionName, length: number): Promise<Sample> {
  return takeSample(new LookAhead(decompress(openSample(raw), compressions[compression])), length).catch((error) => {
    if (error !== END_OF_SAMPLE && !(error instanceof ProtocolError)) throw error;
    return { bytes: new Uint8Array(0), isWhole: false };
  });
}

async function guessWithin(
  sample: Sample,
  given: Partial<Format> & Pick<Format, "compression">,
  limits: WalkLimits,
): Promise<Guess> {
  const header = headerFormat(sample);
  const trials: Trial[] = [];
  for (const format of candidates(given, sample, header !== undefined)) {
    // A THeader frame that is longer than the sample gives no evidence, so its magic number counts as some.
    const isAnnounced =
      format.framing === "header" && format.protocol === header?.protocol && format.record === "message";
    trials.push(await read(sample, format, limits, isAnnounced ? points.headerMagic : 0));
  }
  const [best, ...others] = trials.sort((a, b) => b.score - a.score) as [Trial, ...Trial[]];
  const isTwin = ({ format }: Trial): boolean =>
    (["framing", "recordCompression", "protocol", "record"] as const).every(
      (name) => format[name] === best.format[name],
    );
  return {
    sample,
    best,
    rivals: others.filter((trial) => !isTwin(trial)),
    otherDialect: others.find(isTwin),
    foreign: given.protocol || sample.bytes.length === 0 ? undefined : disbelieve(best, sample),
  };
}

function headerFormat({ bytes }: Sample): MessageFormat | undefined {
  try {
    const format = formatAhead(new ByteInput(bytes), Infinity);
    return format?.framing === "header" ? format : undefined;
  } catch {
    return undefined;
  }
}

function* candidates(
  given: Partial<Format> & Pick<Format, "compression">,
  sample: Sample,
  mayBeHeader: boolean,
): Generator<Format> {
  const isText = isPlainText(sample.bytes);
  for (const framing of framingChoices(given, sample, mayBeHeader)) {
    const needsJson = isText && !framings[framing.framing].isText;
    const protocols = choices.protocol.filter((protocol) => !needsJson || protocol === "json");
    for (const protocol of given.protocol ? [given.protocol] : protocols) {
      for (const record of given.record ? [given.record] : choices.record) {
        const dialects = protocol === "compact" ? choices.dialect : (["apache"] as const);
        for (const dialect of given.dialect ? [given.dialect] : dialects) {
          yield { compression: given.compression, ...framing, protocol, dialect, record };
        }
      }
    }
  }
}

function framingChoices(given: Partial<Format>, sample: Sample, mayBeHeader: boolean): FramingChoice[] {
  const { framing, recordCompression } = given;
  const likely = likelyFramings(sample).filter(
    (choice) =>
      (framing ? choice.framing === framing : mayBeHeader || choice.framing !== "header") &&
      (!recordCompression || recordCompression === (choice.recordCompression ?? "none")),
  );
  if (likely.length > 0) return likely;
  return [{ framing: framing ?? "framed", ...(recordCompression === "zlib" && { recordCompression }) }];
}

async function read(sample: Sample, format: Format, limits: WalkLimits, prior: number): Promise<Trial> {
  const evidence = new Evidence(format);
  const walked = await walkRecords(openSample(sample), format, limits, evidence).catch((error) =>
    error === END_OF_SAMPLE ? undefined : Promise.reject(error),
  );
  const ofEnd = walked === undefined ? 0 : walked.error ? points.damage : points.cleanEnd;
  // A length of one byte fits its record by chance far more often than the four bytes that `Evidence` expects.
  const ofFrames = format.framing === "varint" ? points.varintFrame * evidence.records : 0;
  const score = prior + evidence.points + ofEnd + ofFrames + (format.record === "list" ? points.bareList : 0);
  const reach = walked?.error ? (walked.excerpt?.mark ?? walked.bytes) : sample.bytes.length;
  return { format, evidence, error: walked?.error, reach, score };
}

/** What the input is instead, if the best reading is too poor to believe. */
function disbelieve({ format, evidence, error, score }: Trial, sample: Sample): Foreign | undefined {
  const known = recogniseForeign(sample.bytes, format.compression);
  if (known?.framing === format.framing) return undefined;
  // Text that is wrapped at a fixed width has the start of a record on its first line, but no whole one.
  if (known && framings[format.framing].isText && evidence.records === 0) return known;
  if (known) {
    const isSound = !error && evidence.records > 0 && evidence.points > 0 && score > points.cleanEnd;
    const isTaggedJson = evidence.fields > 0 && known.name.startsWith("JSON");
    return isSound || isTaggedJson || evidence.points >= needed.despiteSignature ? undefined : known;
  }
  const isCut = error?.code === "truncated" && error.offset === sample.bytes.length;
  if (!error || evidence.points >= (isCut ? needed.cut : needed.damaged)) return undefined;
  return { name: "data of no known format" };
}
