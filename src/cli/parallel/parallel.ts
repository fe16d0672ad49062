/**
 * `decode --jobs`. This thread cuts the file into pieces and writes their lines in order, and workers decode them.
 * Whatever is out of the ordinary is done again by the usual decoder, so errors are the same by construction.
 * @module
 */

import { statSync } from "node:fs";
import type { RegularFile } from "../../node/file/regular-file.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { type DecodeFlags, type Decoding, decodeInput } from "../commands/decoding.ts";
import { printProblem } from "../failure.ts";
import { cutOptions, formatOfFile } from "../input/cutting.ts";
import { type Input, type Stretch, whyNotSplittable } from "../input/inputs.ts";
import { cutIntoPieces, PIECE_BYTES, type Piece } from "./pieces.ts";
import { type PieceOutcome, WorkerPool } from "./worker-pool.ts";

/** A longer piece is one huge record, whose lines are better streamed than held. */
const MAX_PIECE_BYTES = 2 ** 24;
/** One being decoded, one waiting for the worker, and one waiting for its turn to be written. */
const PIECES_PER_WORKER = 3;

export async function decodeInParallel(decoding: Decoding, input: Input, range?: Stretch): Promise<void> {
  const { start = 0, end = input.size ?? 0 } = range ?? {};
  const obstacle = whyNotSplittable(input, decoding.flags) ?? whyNotShared(decoding.flags);
  if (obstacle) printProblem(`${input.name}: --jobs has no effect: ${obstacle}`);
  const isWorthIt = !obstacle && input.file && end - start > 2 * PIECE_BYTES;
  const found = isWorthIt
    ? await formatOfFile(decoding.contents, input, decoding.flags).catch(ignoreDamage)
    : undefined;
  if (found === undefined) return decodeInput(decoding, input, range);

  const flags: DecodeFlags = { ...found, compression: "none" };
  await new ParallelDecoder({ ...decoding, flags }, input, start, end).run();
}

class ParallelDecoder {
  readonly #decoding: Decoding;
  readonly #input: Input;
  readonly #pool: WorkerPool;
  readonly #end: number;
  readonly #linesBefore: number;
  /** Where the first record that has not been written begins, and its number. */
  #start: number;
  #record = 0;

  constructor(decoding: Decoding, input: Input, start: number, end: number) {
    const { flags, progress } = decoding;
    this.#decoding = decoding;
    this.#input = input;
    this.#pool = new WorkerPool(flags.jobs ?? 1, { file: input.file as RegularFile, flags });
    this.#start = start;
    this.#end = end;
    this.#linesBefore = progress.records;
  }

  async run(): Promise<void> {
    const options = cutOptions(this.#decoding.contents, this.#decoding.flags);
    try {
      // Each time that guessing fails, the next round scans further first.
      for (let scanBytes = 0; !this.#isDone(); scanBytes = 2 * scanBytes + PIECE_BYTES) {
        const range = { start: this.#start, end: this.#end };
        await this.#writeAll(cutIntoPieces(this.#input.file as RegularFile, range, options, scanBytes));
      }
    } finally {
      await this.#pool.stop();
    }
  }

  #isDone(): boolean {
    return this.#start >= this.#end || this.#decoding.progress.records === this.#decoding.flags.limit;
  }

  async #writeAll(pieces: AsyncIterable<Piece>): Promise<void> {
    const queue: [Piece, Promise<PieceOutcome> | PieceOutcome][] = [];
    const writeOldest = async (): Promise<boolean> => {
      const [piece, outcome] = queue.shift() as (typeof queue)[number];
      return (await this.#write(piece, await outcome)) && !this.#isDone();
    };
    for await (const piece of pieces) {
      queue.push([piece, piece.end - piece.start > MAX_PIECE_BYTES ? "too-long" : this.#pool.run(piece)]);
      if (queue.length >= this.#pool.size * PIECES_PER_WORKER && !(await writeOldest())) return;
    }
    while (queue.length > 0 && (await writeOldest()));
  }

  /** Gives `false` if the fault may be that of a guess. */
  async #write(piece: Piece, outcome: PieceOutcome): Promise<boolean> {
    const { flags, progress, drain } = this.#decoding;
    if (typeof outcome === "object" && progress.records + outcome.lines <= (flags.limit ?? Infinity)) {
      if (outcome.text.length > 0) await drain.write(outcome.text);
      this.#pool.recycle(outcome.text);
      progress.bytes += piece.end - piece.start;
      progress.records += outcome.lines;
      this.#record += outcome.records;
      this.#start = piece.end;
      return true;
    }
    if (piece.isGuessed) return false;
    // A decoder that has gone astray would not have stopped where the piece does, unless frames hold it.
    const end = outcome === "too-long" || flags.skipDamaged ? piece.end : this.#end;
    const part = { start: piece.start, end, record: this.#record, line: progress.records - this.#linesBefore };
    await decodeInput(this.#decoding, this.#input, part);
    this.#record += piece.records ?? 0;
    this.#start = end;
    return true;
  }
}

function ignoreDamage(error: unknown): undefined {
  if (!(error instanceof ProtocolError)) throw error;
  return undefined;
}

function whyNotShared({ idl = "" }: DecodeFlags): string | undefined {
  return statSync(idl).isFile() ? undefined : "each thread reads the IDL, which is not a regular file";
}
