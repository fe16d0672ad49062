/**
 * `decode --jobs`. This thread cuts the file into pieces and writes their lines in order, and workers decode them.
 * Whatever is out of the ordinary is done again by the usual decoder, so errors are the same by construction.
 * @module
 */

import { statSync } from "node:fs";
import { findCuts } from "../node/find-cuts.ts";
import { ProtocolError } from "../wire/errors.ts";
import { cutOptions, formatOfFile } from "./cutting.ts";
import { type DecodeFlags, type Decoding, decodeInput } from "./decoding.ts";
import { printProblem } from "./failure.ts";
import { type Input, type Stretch, whyNotSplittable } from "./inputs.ts";
import { type Outcome, WorkerPool } from "./worker-pool.ts";

/** Long enough that handing it over costs nothing, and short enough that its lines stay in the processor's cache. */
const PIECE_BYTES = 2 ** 19;
/** A longer piece is one huge record, whose lines are better streamed than held. */
const MAX_PIECE_BYTES = 2 ** 24;
/** One being decoded, one waiting for the worker, and one waiting for its turn to be written. */
const PIECES_PER_WORKER = 3;

interface Piece {
  readonly start: number;
  readonly end: number;
  readonly record: number;
}

export async function decodeInParallel(decoding: Decoding, input: Input, range?: Stretch): Promise<void> {
  const { start = 0, end = input.size ?? 0 } = range ?? {};
  const obstacle = whyNotSplittable(input, decoding.flags) ?? whyNotShared(decoding.flags);
  if (obstacle) printProblem(`${input.name}: --jobs has no effect: ${obstacle}`);
  const isWorthIt = !obstacle && end - start > 2 * PIECE_BYTES;
  const found = isWorthIt
    ? await formatOfFile(decoding.contents, input, decoding.flags).catch(ignoreDamage)
    : undefined;
  if (found === undefined) return decodeInput(decoding, input, range);

  const flags: DecodeFlags = { ...found, compression: "none" };
  const path = input.path as string;
  const { jobs = 1, limit = Number.POSITIVE_INFINITY } = flags;
  const { progress, drain } = decoding;
  const linesBefore = progress.records;
  const decodeHere = (piece: Piece): Promise<void> =>
    decodeInput({ ...decoding, flags }, input, { ...piece, line: progress.records - linesBefore });
  const pool = new WorkerPool(jobs, { path, flags });
  const queue: { piece: Piece; outcome: Promise<Outcome> | undefined }[] = [];

  /** Tells whether there is more to do. */
  async function writeOldest(): Promise<boolean> {
    const { piece, outcome: pending } = queue.shift() as (typeof queue)[number];
    const outcome = await pending;
    if (typeof outcome === "object" && outcome.lines <= limit - progress.records) {
      if (outcome.text.length > 0) await drain.write(outcome.text);
      pool.recycle(outcome.text);
      progress.bytes += piece.end - piece.start;
      progress.records += outcome.lines;
    } else if (outcome === "too-long" || flags.skipDamaged) {
      await decodeHere(piece);
    } else {
      // To the end, since a decoder that has gone astray would not have stopped where the piece does.
      await pool.stop();
      await decodeHere({ ...piece, end });
      return false;
    }
    return progress.records < limit;
  }

  try {
    for await (const piece of cutIntoPieces(path, { start, end }, decoding, flags)) {
      const isHuge = piece.end - piece.start > MAX_PIECE_BYTES;
      queue.push({ piece, outcome: isHuge ? Promise.resolve("too-long") : pool.run(piece) });
      if (queue.length >= jobs * PIECES_PER_WORKER && !(await writeOldest())) return;
    }
    while (queue.length > 0 && (await writeOldest()));
  } finally {
    await pool.stop();
  }
}

/** Where no further cut can be found, the rest is one piece, and its decoder says what is wrong with it. */
async function* cutIntoPieces(
  path: string,
  range: { start: number; end: number },
  { contents }: Decoding,
  flags: DecodeFlags,
): AsyncGenerator<Piece> {
  let last = { offset: range.start, record: 0 };
  try {
    for await (const cut of findCuts(path, range, (at) => at + PIECE_BYTES, await cutOptions(contents, flags))) {
      yield { start: last.offset, end: cut.offset, record: last.record };
      last = cut;
    }
  } catch (error) {
    ignoreDamage(error);
  }
  yield { start: last.offset, end: range.end, record: last.record };
}

function ignoreDamage(error: unknown): undefined {
  if (!(error instanceof ProtocolError)) throw error;
  return undefined;
}

function whyNotShared({ idl = "" }: DecodeFlags): string | undefined {
  return statSync(idl).isFile() ? undefined : "each thread reads the IDL, which is not a regular file";
}
