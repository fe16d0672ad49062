/**
 * Cuts a file into pieces for `decode --jobs`.
 *
 * Scanning unframed records costs a third as much as printing them, so cuts are guessed where they can be. No guess is
 * trusted: only if a piece that begins between records decodes cleanly does it also end between them.
 * @module
 */

import { type CutOptions, findCuts } from "../../node/file/find-cuts.ts";
import type { RegularFile } from "../../node/file/regular-file.ts";
import { readInto } from "../../node/file/regular-file.ts";
import { formatOf, type ProtocolOptions } from "../../protocol/protocol.ts";
import { framingOption } from "../../records/options.ts";
import { wireTypeOf } from "../../schema/types.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import type { Decoder } from "../../wire/tokens.ts";
import { isNested, type WireType } from "../../wire/wire-type.ts";

/** Long enough that handing it over costs nothing, and short enough that its lines take little memory. */
export const PIECE_BYTES = 2 ** 20;

const SAMPLE_BYTES = 2 ** 17;
const STARTS_TO_TRY = 2048;
/** A reading that begins inside a record soon fails, or else falls into step at the end of it. */
const RECORDS_TO_SETTLE = 48;
const BYTES_TO_SETTLE = 4096;

interface Range {
  readonly start: number;
  readonly end: number;
}

export interface Piece extends Range {
  readonly isGuessed: boolean;
  /** How many records it holds, if a scan has counted them. */
  readonly records?: number;
}

/**
 * It stops short of the end where no guess can be made, since a scan must not begin at a cut that is not yet proven.
 * @param scanBytes How far to scan before the first guess.
 */
export async function* cutIntoPieces(
  file: RegularFile,
  range: Range,
  options: CutOptions,
  scanBytes: number,
): AsyncGenerator<Piece> {
  const { type } = options;
  const wireType = !framingOption(options.framing).delimits && type ? wireTypeOf(type) : undefined;
  const isGuessable = wireType !== undefined && isNested(wireType) && !options.protocol?.name.endsWith("json");
  let { start } = range;
  for await (const piece of scannedPieces(file, range, isGuessable ? start + scanBytes : range.end, options)) {
    yield piece;
    start = piece.end;
  }
  if (isGuessable && start < range.end) yield* guessedPieces(file, { ...range, start }, wireType, options);
}

/** Where no further cut can be found, the rest is one piece, and its decoder says what is wrong with it. */
async function* scannedPieces(
  file: RegularFile,
  range: Range,
  until: number,
  options: CutOptions,
): AsyncGenerator<Piece> {
  let last = { offset: range.start, record: 0 };
  if (last.offset >= until) return;
  try {
    for await (const cut of findCuts(file, range, (at) => at + PIECE_BYTES, options)) {
      yield { start: last.offset, end: cut.offset, isGuessed: false, records: cut.record - last.record };
      if (cut.offset >= until) return;
      last = cut;
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
  }
  yield { start: last.offset, end: range.end, isGuessed: false };
}

async function* guessedPieces(
  file: RegularFile,
  range: Range,
  type: WireType,
  options: CutOptions,
): AsyncGenerator<Piece> {
  const settings = resolveSettings(options);
  const sample = new Uint8Array(SAMPLE_BYTES);
  const decoder = formatOf(options as ProtocolOptions).createDecoder(new ByteInput(sample), settings);
  let { start } = range;
  while (start + PIECE_BYTES + SAMPLE_BYTES < range.end) {
    await readInto(sample, file, start + PIECE_BYTES);
    const index = guessCut(decoder, type, settings.maxDepth);
    if (index === undefined) return;
    const end = start + PIECE_BYTES + index;
    yield { start, end, isGuessed: true };
    start = end;
  }
  yield { start, end: range.end, isGuessed: true };
}

/** Skips values from one start after another, until a run of them is long enough to have fallen into step. */
function guessCut(decoder: Decoder, type: WireType, maxDepth: number): number | undefined {
  const { input } = decoder;
  for (let start = 0; start < STARTS_TO_TRY; start++) {
    input.position = start;
    for (let count = 1; decoder.skipAtHand(type, maxDepth); count++) {
      if (count >= RECORDS_TO_SETTLE && input.position - start >= BYTES_TO_SETTLE) return input.position;
    }
  }
  return undefined;
}
