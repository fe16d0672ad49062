/**
 * `decode --jobs`. Workers decode groups of small files, and pieces that this thread cuts from large ones. It writes
 * their lines in order. Whatever is out of the ordinary it decodes again itself, so errors are those of one thread.
 * @module
 */

import { statSync } from "node:fs";
import { ignore, openSource } from "../../io/source.ts";
import type { Input } from "../../node/file/input.ts";
import type { RecordPlace } from "../../records/cursor.ts";
import { type Decoding, decodeStream } from "../commands/decoding.ts";
import { printProblem } from "../failure.ts";
import { cutOptions } from "../input/cutting.ts";
import { totalSize } from "../input/inputs.ts";
import type { RecordStream } from "../input/parts.ts";
import { readInput } from "../input/read-inputs.ts";
import type { TableOutput } from "../output/table.ts";
import { type Piece, PieceCutter } from "./pieces.ts";
import { unshared } from "./shared-bytes.ts";
import { MAX_TASK_BYTES, TaskSize } from "./task-size.ts";
import { type TaskOutcome, WorkerPool } from "./worker-pool.ts";

const MAX_GROUP_FILES = 256;
/** How many times its size the output of an input is taken to be, until some has been decoded. A file may be compressed. */
const EXPECTED_GROWTH = { file: 8, piece: 3 } as const;
/** A piece that makes a row group is large, so a third would add much memory and no speed. */
const TABLE_PIECES_PER_WORKER = 2;

export async function decodeInParallel(decoding: Decoding, inputs: readonly Input[]): Promise<void> {
  const decoder = new ParallelDecoder(decoding);
  await decoder.decode(inputs).finally(() => decoder.pool.stop());
}

class ParallelDecoder {
  readonly pool: WorkerPool;
  readonly #decoding: Decoding;
  /** Each worker loads the IDL, which a pipe would give only once. */
  readonly #canShareIdl: boolean;
  readonly #groupSize = new TaskSize(EXPECTED_GROWTH.file);
  readonly #pieceSize = new TaskSize(EXPECTED_GROWTH.piece);
  readonly #pieceBuffers: SharedArrayBuffer[] = [];
  /** How much text has been written, whichever thread made it. */
  #textBytes = 0;

  constructor(decoding: Decoding) {
    const { drain } = decoding;
    const write = (text: Uint8Array): Promise<void> => {
      this.#textBytes += text.length;
      return drain.write(text);
    };
    this.#decoding = { ...decoding, drain: { ...drain, write } };
    this.pool = new WorkerPool(decoding.flags.jobs ?? 1, decoding.flags);
    this.#canShareIdl = statSync(decoding.flags.idl ?? "").isFile();
  }

  async decode(inputs: readonly Input[]): Promise<void> {
    /** A group without an outcome is for this thread. */
    const queue: [Input[], Promise<TaskOutcome>?][] = [];
    const writeDownTo = async (length: number): Promise<void> => {
      while (queue.length > length && !this.#isDone) {
        const [group, outcome] = queue.shift() as (typeof queue)[number];
        const [size = 0, before] = [totalSize(group), this.#writtenBytes];
        if (outcome && (await this.#write(await outcome))) this.#decoding.progress.bytes += size;
        else await this.#decodeOneByOne(group);
        this.#groupSize.learn(size, this.#writtenBytes - before);
      }
    };
    for (let start = 0; start < inputs.length && !this.#isDone; ) {
      const group = this.#canShareIdl ? smallFilesFrom(inputs, start, this.#groupSize) : [];
      const isForWorker = group.length > 0 && group.length < inputs.length;
      const taken = isForWorker ? group : largeFilesFrom(inputs, start);
      queue.push(isForWorker ? [taken, this.pool.run({ inputs: taken })] : [taken]);
      start += taken.length;
      await writeDownTo(isForWorker ? this.pool.size * this.#groupSize.tasksPerWorker - 1 : 0);
    }
    await writeDownTo(0);
  }

  get #writtenBytes(): number {
    return this.#decoding.table?.writtenBytes ?? this.#textBytes;
  }

  get #isDone(): boolean {
    return this.#decoding.progress.records === this.#decoding.flags.limit;
  }

  #obstacle({ size, url }: Input): string | undefined {
    // A piece would hold back the records of a pipe until a megabyte of them had come.
    if (size === undefined && url === undefined) return "it is a pipe, so name a file";
    return this.#canShareIdl ? undefined : "each thread reads the IDL, which is not a regular file";
  }

  /**
   * Workers would idle between two files, so the next is opened once the last piece of one has been cut. That is not
   * done if it could report a fault out of turn, or one that lies past `--limit`.
   */
  async #decodeOneByOne(inputs: readonly Input[]): Promise<void> {
    const { flags, damage } = this.#decoding;
    const canOverlap = this.#canShareIdl && !damage.isWanted && flags.limit === undefined;
    let decoded = Promise.resolve();
    for (const input of inputs) {
      if (this.#isDone) return;
      const obstacle = this.#obstacle(input);
      if (obstacle) printProblem(`${input.name}: --jobs has no effect: ${obstacle}`);
      const turn = decoded;
      await new Promise<void>((openNext, reject) => {
        const read = (stream: RecordStream): Promise<unknown> =>
          obstacle
            ? decodeStream(this.#decoding, stream)
            : this.#decodeInPieces(stream, turn, canOverlap ? openNext : ignore);
        decoded = readInput(this.#decoding, input, read).finally(() => turn); // An earlier failure comes first.
        decoded.then(openNext, reject);
      });
    }
    await decoded;
  }

  /** @param turn Resolves when all that comes before the stream has been written. */
  async #decodeInPieces(stream: RecordStream, turn: Promise<void>, onAllCut: () => void): Promise<void> {
    const { flags, input } = stream;
    const { contents, table } = this.#decoding;
    const cutter = new PieceCutter(stream.bytes, cutOptions(contents, flags), this.#pieceBuffers);
    const canSkip = stream.onDamage !== undefined;
    const queue: [Piece, Promise<TaskOutcome>][] = [];
    let origin = stream.origin as RecordPlace;
    let canCut = true;
    const cutUpTo = async (taskCount: number, adviser?: TableOutput): Promise<void> => {
      while (canCut && queue.length < taskCount) {
        const piece = await cutter.next(table?.pieceBytes ?? this.#pieceSize.usual);
        const advice = piece && adviser?.nextAdvice();
        if (piece) queue.push([piece, this.pool.run({ bytes: piece.bytes, advice, flags, input })]);
        else canCut = false;
      }
    };
    await cutUpTo(this.pool.size); // Advice out of turn would make the output depend on timing.
    await turn;
    while (!this.#isDone) {
      const tasksPerWorker = table?.pieceBytes ? TABLE_PIECES_PER_WORKER : this.#pieceSize.tasksPerWorker;
      await cutUpTo(this.pool.size * tasksPerWorker, table);
      if (!canCut) onAllCut();
      const [piece, pending] = queue[0] ?? [];
      if (!piece || !pending) break;
      const outcome = await pending;
      const before = this.#writtenBytes;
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
      this.#pieceSize.learn(piece.bytes.length, this.#writtenBytes - before);
      queue.shift();
      cutter.recycle(piece);
    }
    if (!this.#isDone) await decodeStream(this.#decoding, { ...stream, bytes: cutter.rest(), origin });
    cutter.close();
  }

  /** Gives `false` if the task failed, or has lines that `--skip` or `--limit` leave out. */
  async #write(outcome: TaskOutcome): Promise<boolean> {
    const { flags, progress, toSkip, findings, drain, table, damage } = this.#decoding;
    if (typeof outcome !== "object" || toSkip.count > 0) return false;
    if (progress.records + outcome.lines > (flags.limit ?? Infinity)) return false;
    if (outcome.parts) await table?.writeParts(outcome.parts);
    else if (outcome.text.length > 0) await drain.write(outcome.text);
    this.pool.recycle(outcome.text);
    progress.records += outcome.lines;
    damage.sound += outcome.records;
    findings.add(outcome.findings);
    return true;
  }
}

/** The input at `start`, with the files after it if it and they are all too large ever to be a task. */
function largeFilesFrom(inputs: readonly Input[], start: number): Input[] {
  const isLarge = (input: Input | undefined): boolean =>
    input?.path !== undefined && (input.size ?? 0) > MAX_TASK_BYTES;
  let end = start + 1;
  while (isLarge(inputs[start]) && isLarge(inputs[end])) end++;
  return inputs.slice(start, end);
}

/** The next task of whole files, which is empty if the input at `start` is not a small file. */
function smallFilesFrom(inputs: readonly Input[], start: number, { usual, largest }: TaskSize): Input[] {
  const group: Input[] = [];
  let bytes = 0;
  for (const input of inputs.slice(start, start + MAX_GROUP_FILES)) {
    bytes += input.size ?? Infinity;
    // Standard input may be a small file too, but a worker cannot read it.
    if (input.path === undefined || bytes > (group.length > 0 ? usual : largest)) break;
    group.push(input);
  }
  return group;
}
