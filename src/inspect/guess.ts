/**
 * Bare Thrift does not say how it is encoded, so a sample is read in every format, and the likeliest reading wins.
 * @module
 */

import { compressionOfHead, decompress } from "../compression/decompress.ts";
import { isZlibHeader } from "../compression/deflate/header.ts";
import type { CompressionName } from "../compression/names.ts";
import { compressions } from "../compression/names.ts";
import { LookAhead } from "../io/look-ahead.ts";
import { formatAhead, type MessageFormat } from "../message/detect-format.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Evidence } from "./evidence.ts";
import { type Foreign, isPlainText, recogniseForeign } from "./foreign.ts";
import { choices, type Format } from "./format.ts";
import { END_OF_SAMPLE, openSample, type Sample, takeSample } from "./sample.ts";
import { type WalkLimits, walkRecords } from "./walk.ts";

/** What came of reading the sample in one format. */
export interface Trial {
  readonly format: Format;
  readonly evidence: Evidence;
  readonly error: ProtocolError | undefined;
  /** How many bytes it got through. */
  readonly reach: number;
  readonly score: number;
}

export interface Guess {
  /** Decompressed. */
  readonly sample: Sample;
  readonly best: Trial;
  /** Those that differ in more than dialect, best first. */
  readonly rivals: readonly Trial[];
  /** The same as `best` but for the dialect, where that can matter. */
  readonly otherDialect: Trial | undefined;
  /** Set if no reading is believable. */
  readonly foreign: Foreign | undefined;
}

/** On the scale of `Evidence`. */
const points = { cleanEnd: 8, damage: -24, bareList: -6, headerMagic: 32 } as const;
/** The evidence that makes a reading believable although it fails, or although the input has another format's signature. */
const needed = { cut: 4, damaged: 12, despiteSignature: 64 } as const;

/** @param given What is known, and so not guessed. */
export async function guessFormat(raw: Sample, given: Partial<Format>, limits: WalkLimits = {}): Promise<Guess> {
  const compression = given.compression ?? compressionByHeader(raw.bytes);
  if (compression === "none") return guessWithin(raw, { ...given, compression }, limits);
  const sample = await inflateSample(raw, compression);
  const inflated = await guessWithin(sample, { ...given, compression }, limits);
  if (given.compression || compressions[compression].recognises || sample.isWhole) return inflated;
  // A zlib header is also how a Compact string field can begin.
  const plain = await guessWithin(raw, { ...given, compression: "none" }, limits);
  if (plain.foreign?.name === "zlib data") return inflated;
  if (inflated.foreign || sample.bytes.length === 0) return plain;
  return plain.foreign || inflated.best.score > plain.best.score ? inflated : plain;
}

function compressionByHeader(bytes: Uint8Array): CompressionName {
  const { name } = compressionOfHead(bytes, Object.values(compressions));
  return name === "none" && isZlibHeader(bytes[0] ?? 0, bytes[1] ?? 0) ? "zlib" : (name as CompressionName);
}

/** Whatever comes out before a fault, which the walk itself will meet and report. */
async function inflateSample(raw: Sample, compression: CompressionName): Promise<Sample> {
  return takeSample(new LookAhead(decompress(openSample(raw), compressions[compression]))).catch((error) => {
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
  for (const format of candidates(given, header !== undefined, isPlainText(sample.bytes))) {
    // The magic must speak for a frame that is longer than the sample.
    const isAnnounced =
      format.framing === "header" && format.protocol === header?.protocol && format.record === "message";
    trials.push(await read(sample, format, limits, isAnnounced ? points.headerMagic : 0));
  }
  const [best, ...others] = trials.sort((a, b) => b.score - a.score) as [Trial, ...Trial[]];
  const isTwin = ({ format }: Trial): boolean =>
    (["framing", "protocol", "record"] as const).every((name) => format[name] === best.format[name]);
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
  mayBeHeader: boolean,
  isText: boolean,
): Generator<Format> {
  const framings = choices.framing.filter((framing) => mayBeHeader || framing !== "header");
  const protocols = choices.protocol.filter((protocol) => !isText || protocol === "json");
  for (const framing of given.framing ? [given.framing] : framings) {
    for (const protocol of given.protocol ? [given.protocol] : protocols) {
      for (const record of given.record ? [given.record] : choices.record) {
        const dialects = protocol === "compact" ? choices.dialect : (["apache"] as const);
        for (const dialect of given.dialect ? [given.dialect] : dialects) {
          yield { compression: given.compression, framing, protocol, dialect, record };
        }
      }
    }
  }
}

async function read(sample: Sample, format: Format, limits: WalkLimits, prior: number): Promise<Trial> {
  const evidence = new Evidence(format);
  const walked = await walkRecords(openSample(sample), format, limits, evidence).catch((error) =>
    error === END_OF_SAMPLE ? undefined : Promise.reject(error),
  );
  const ofEnd = walked === undefined ? 0 : walked.error ? points.damage : points.cleanEnd;
  const score = prior + evidence.points + ofEnd + (format.record === "list" ? points.bareList : 0);
  const reach = walked?.error ? (walked.excerpt?.mark ?? walked.bytes) : sample.bytes.length;
  return { format, evidence, error: walked?.error, reach, score };
}

function disbelieve({ evidence, error, score }: Trial, sample: Sample): Foreign | undefined {
  const known = recogniseForeign(sample.bytes);
  if (known) {
    const isSound = !error && evidence.records > 0 && evidence.points > 0 && score > points.cleanEnd;
    const isTaggedJson = evidence.fields > 0 && known.name.startsWith("JSON");
    return isSound || isTaggedJson || evidence.points >= needed.despiteSignature ? undefined : known;
  }
  const isCut = error?.code === "truncated" && error.offset === sample.bytes.length;
  if (!error || evidence.points >= (isCut ? needed.cut : needed.damaged)) return undefined;
  return { name: "data of no known format" };
}
