/**
 * `decode --jobs`. Workers decode groups of small files, and pieces that this thread cuts from large ones. It writes
 * their lines in order. Whatever is out of the ordinary it decodes again itself, so errors are those of one thread.
 * @module
 */

import { statSync } from "node:fs";
import { openSource } from "../../io/source.ts";
import type { Input } from "../../node/file/input.ts";
import type { RecordPlace } from "../../records/cursor.ts";
import { type Decoding, decodeStream } from "../commands/decoding.ts";
import { printProblem } from "../failure.ts";
import { cutOptions } from "../input/cutting.ts";
import { totalSize } from "../input/inputs.ts";
import type { RecordStream } from "../input/parts.ts";
import { readInput } from "../input/read-inputs.ts";
import { PIECE_BYTES, type Piece, PieceCutter } from "./pieces.ts";
import { unshared } from "./shared-bytes.ts";
import { type TaskOutcome, WorkerPool } from "./worker-pool.ts";

/** One being decoded, one waiting for the worker, and one waiting for its turn to be written. */
const TASKS_PER_WORKER = 3;
/** A worker holds all the lines of its task, and compression makes a file several times its size. */
const MAX_SMALL_FILE_BYTES = PIECE_BYTES;
const GROUP_BYTES = PIECE_BYTES / 2;
const MAX_GROUP_FILES = 256;

export async function decodeInParallel(decoding: Decoding, inputs: readonly Input[]): Promise<void> {
  const decoder = new ParallelDecoder(decoding);
  await decoder.decode(inputs).finally(() => decoder.pool.stop());
}

class ParallelDecoder {
  readonly pool: WorkerPool;
  readonly #decoding: Decoding;
  readonly #maxTasks: number;
  /** Each worker loads the IDL, which a pipe would give only once. */
  readonly #canShareIdl: boolean;

  constructor(decoding: Decoding) {
    this.#decoding = decoding;
    this.pool = new WorkerPool(decoding.flags.jobs ?? 1, decoding.flags);
    this.#maxTasks = this.pool.size * TASKS_PER_WORKER;
    this.#canShareIdl = statSync(decoding.flags.idl ?? "").isFile();
  }

  async decode(inputs: readonly Input[]): Promise<void> {
    const queue: [Input[], Promise<TaskOutcome>][] = [];
    const writeDownTo = async (length: number): Promise<void> => {
      while (queue.length > length && !this.#isDone) {
        const [group, outcome] = queue.shift() as (typeof queue)[number];
        if (await this.#write(await outcome)) this.#decoding.progress.bytes += totalSize(group) ?? 0;
        else await this.#decodeOneByOne(group);
      }
    };
    const groups = groupsOf(inputs);
    for (const group of groups) {
      const isForWorker = groups.length > 1 && group.every((input) => isSmall(input) && !this.#obstacle(input));
      if (isForWorker) queue.push([group, this.pool.run({ inputs: group })]);
      await writeDownTo(isForWorker ? this.#maxTasks - 1 : 0);
      if (!isForWorker) await this.#decodeOneByOne(group);
      if (this.#isDone) return;
    }
    await writeDownTo(0);
  }

  get #isDone(): boolean {
    return this.#decoding.progress.records === this.#decoding.flags.limit;
  }

  #obstacle({ size, url }: Input): string | undefined {
    // A piece would hold back the records of a pipe until a megabyte of them had come.
    if (size === undefined && url === undefined) return "it is a pipe, so name a file";
    return this.#canShareIdl ? undefined : "each thread reads the IDL, which is not a regular file";
  }

  async #decodeOneByOne(inputs: readonly Input[]): Promise<void> {
    for (const input of inputs) {
      if (this.#isDone) return;
      const obstacle = this.#obstacle(input);
      if (obstacle) printProblem(`${input.name}: --jobs has no effect: ${obstacle}`);
      await readInput(this.#decoding, input, (stream) =>
        obstacle ? decodeStream(this.#decoding, stream) : this.#decodeInPieces(stream),
      );
    }
  }

  async #decodeInPieces(stream: RecordStream): Promise<void> {
    const { flags, input } = stream;
    const { contents, table } = this.#decoding;
    const cutter = new PieceCutter(stream.bytes, cutOptions(contents, flags), table?.pieceBytes);
    const canSkip = stream.onDamage !== undefined;
    const queue: [Piece, Promise<TaskOutcome>][] = [];
    let origin = stream.origin as RecordPlace;
    for (let canCut = true; !this.#isDone; ) {
      while (canCut && queue.length < this.#maxTasks) {
        const piece = await cutter.next();
        if (piece) queue.push([piece, this.pool.run({ bytes: piece.bytes, flags, input })]);
        else canCut = false;
      }
      const [piece, pending] = queue[0] ?? [];
      if (!piece || !pending) break;
      const outcome = await pending;
      let record: number;
      if (typeof outcome === "object" && (await this.#write(outcome))) {
        record = origin.record + outcome.records;
        stream.forgetStart();
      } else if (typeof outcome === "object" || (!piece.isGuessed && (outcome !== "damaged" || canSkip))) {
        record = await decodeStream(this.#decoding, { ...stream, bytes: openSource(unshared(piece.bytes)), origin });
      } else {
        cutter.takeBack(queue.splice(0).map(([each]) => each));
        // A decoder that has gone astray would not stop where the piece does, so it gets all the rest.
        if (!piece.isGuessed) break;
        canCut = true;
        continue;
      }
      origin = { ...origin, offset: origin.offset + piece.bytes.length - cutter.headerBytes, record };
      queue.shift();
      cutter.recycle(piece);
    }
    if (!this.#isDone) await decodeStream(this.#decoding, { ...stream, bytes: cutter.rest(), origin });
  }

  /** Gives `false` if the task failed, or has lines that `--skip` or `--limit` leave out. */
  async #write(outcome: TaskOutcome): Promise<boolean> {
    const { flags, progress, toSkip, findings, drain, table } = this.#decoding;
    if (typeof outcome !== "object" || toSkip.count > 0) return false;
    if (progress.records + outcome.lines > (flags.limit ?? Infinity)) return false;
    if (outcome.parts) await table?.writeParts(outcome.parts);
    if (outcome.text.length > 0) await drain.write(outcome.text);
    this.pool.recycle(outcome.text);
    progress.records += outcome.lines;
    findings.add(outcome.findings);
    return true;
  }
}

/** Standard input may be a small file too, but a worker cannot read it. */
function isSmall({ path, size }: Input): boolean {
  return path !== undefined && size !== undefined && size <= MAX_SMALL_FILE_BYTES;
}

/** Small files in a row go together, and any other input goes alone. */
function groupsOf(inputs: readonly Input[]): Input[][] {
  const groups: Input[][] = [];
  let bytes = Infinity;
  for (const input of inputs) {
    const last = groups.at(-1);
    const joins = last && isSmall(input) && bytes < GROUP_BYTES && last.length < MAX_GROUP_FILES;
    if (joins) last.push(input);
    else groups.push([input]);
    bytes = isSmall(input) ? (joins ? bytes : 0) + (input.size ?? 0) : Infinity;
  }
  return groups;
}
