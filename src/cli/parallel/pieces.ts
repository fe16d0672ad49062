/**
 * Cuts a stream of records into pieces for `decode --jobs`.
 *
 * A framing that marks where reading can begin is cut there, and each piece then begins with the stream's header.
 * Scanning unframed records costs a third as much as printing them, so cuts are guessed where they can be. No guess is
 * trusted: only if a piece that begins between records decodes cleanly does it also end between them.
 * @module
 */

import type { FramingFormat } from "../../framing/format.ts";
import { findRestart, type Restarts } from "../../framing/restarts.ts";
import { openSource, type Supply, withNext } from "../../io/source.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { type CutOptions, cursorForCuts } from "../../node/file/find-cuts.ts";
import { formatOf, type ProtocolOptions } from "../../protocol/protocol.ts";
import { consume } from "../../records/consumer.ts";
import { CutFinder } from "../../records/cut-finder.ts";
import { framingOption } from "../../records/options.ts";
import { wireTypeOf } from "../../schema/types.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { Fault } from "../../wire/fault.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { isNested, type WireType } from "../../wire/wire-type.ts";
import { SharedOutput, unshared } from "./shared-bytes.ts";

/** A piece that is longer than this is one huge record, whose lines are better streamed than held. */
const MAX_PIECE_BYTES = 2 ** 24;
const MIN_BUFFER_BYTES = 2 ** 22;

/** How far past a piece's length a cut is first looked for. */
const SAMPLE_BYTES = 2 ** 17;
const STARTS_TO_TRY = 2048;
/** A reading that begins inside a record soon fails, or else falls into step at the end of it. */
const RECORDS_TO_SETTLE = 48;
const BYTES_TO_SETTLE = 4096;

export interface Piece {
  readonly bytes: Uint8Array<SharedArrayBuffer>;
  /** Whether its end is only a guess at a place between records. */
  readonly isGuessed: boolean;
}

export class PieceCutter {
  readonly #supply: Supply<Uint8Array>;
  readonly #options: CutOptions;
  /** The least length of the piece that is being cut. */
  #pieceBytes = 0;
  /** Set if cuts can be guessed. */
  readonly #wireType: WireType | undefined;
  readonly #framing: FramingFormat;
  /** Set once the header has been read, if the framing marks where reading can begin. */
  #restarts: Restarts | undefined;
  readonly #spares: SharedArrayBuffer[];
  /** The bytes of the next piece, and some after them. */
  #gathered: SharedOutput;
  /** Bytes that come after those, and before the rest of the supply. */
  #unread: Uint8Array[] = [];
  #failure: { readonly reason: unknown } | undefined;
  #hasCut = false;
  /** How many pieces to scan before guessing again. Each wrong guess doubles the next such pause. */
  #scansLeft = 0;
  #scansAfterMiss = 1;

  /** @param spares Buffers that no thread uses. One that is dropped stays in memory until every thread has collected. */
  constructor(supply: Supply<Uint8Array>, options: CutOptions, spares: SharedArrayBuffer[]) {
    const { type, protocol } = options;
    this.#framing = framingOption(options.framing);
    const wireType = type && !this.#framing.delimits && !protocol?.name.endsWith("json") ? wireTypeOf(type) : undefined;
    this.#supply = supply;
    this.#options = options;
    this.#spares = spares;
    this.#gathered = this.#newBuffer();
    this.#wireType = wireType && isNested(wireType) ? wireType : undefined;
  }

  /** How many bytes at the start of each piece are the stream's header. */
  get headerBytes(): number {
    return this.#restarts?.header.length ?? 0;
  }

  /** Gives `undefined` at the end, where no cut can be found, and for a stream too short to share out. */
  async next(pieceBytes: number): Promise<Piece | undefined> {
    this.#pieceBytes = pieceBytes;
    for (let wanted = this.#pieceBytes + SAMPLE_BYTES; wanted <= 2 * MAX_PIECE_BYTES; wanted *= 2) {
      const hasMore = await this.#gather(wanted);
      const { written } = this.#gathered;
      if (!hasMore)
        return this.#hasCut && !this.#failure && written.length > this.headerBytes
          ? this.#cutAt(written.length, false)
          : undefined;
      const guess = this.#scansLeft-- > 0 ? undefined : this.#guess(written);
      const cut = this.#framing.readRestarts ? this.#findRestart(written) : (guess ?? (await this.#scan(written)));
      if (cut === "damaged") return undefined;
      if (cut !== undefined) return this.#cutAt(cut, guess !== undefined);
    }
    return undefined;
  }

  /** Takes back the last pieces, the first of which has failed, to be cut again with more care. */
  takeBack(pieces: readonly Piece[]): void {
    const taken = [...pieces.map(({ bytes }) => bytes), this.#gathered.written];
    this.#unread = [...taken.map((bytes, index) => bytes.subarray(index > 0 ? this.headerBytes : 0)), ...this.#unread];
    this.#gathered = this.#newBuffer();
    this.#scansLeft = this.#scansAfterMiss *= 2;
  }

  /** Call when no thread reads a piece any longer. */
  recycle({ bytes }: Piece): void {
    this.#spares.push(bytes.buffer);
  }

  /** All that is not in a piece. A failure of the supply comes after the bytes before it. */
  rest(): Supply<Uint8Array> {
    this.#unread.unshift(this.#gathered.written);
    return withNext(this.#supply, () => this.#nextChunk());
  }

  /** Call when the rest has been read. */
  close(): void {
    this.#spares.push(this.#gathered.written.buffer);
  }

  async #nextChunk(): Promise<Uint8Array | undefined> {
    if (this.#unread.length > 0) return this.#unread.shift();
    if (this.#failure) throw this.#failure.reason;
    return this.#supply.next();
  }

  /** Says whether that many bytes have come. */
  async #gather(count: number): Promise<boolean> {
    try {
      for (let room: number; (room = count - this.#gathered.length) > 0; ) {
        const chunk = await this.#nextChunk();
        if (chunk === undefined) return false;
        this.#gathered.write(chunk.subarray(0, room));
        if (chunk.length > room) this.#unread.unshift(chunk.subarray(room));
      }
      return true;
    } catch (reason) {
      this.#failure = { reason };
      return false;
    }
  }

  #cutAt(index: number, isGuessed: boolean): Piece {
    const { written } = this.#gathered;
    this.#gathered = this.#newBuffer();
    this.#gathered.write(written.subarray(0, this.headerBytes));
    this.#gathered.write(written.subarray(index));
    this.#hasCut = true;
    return { bytes: written.subarray(0, index), isGuessed };
  }

  #newBuffer(): SharedOutput {
    return new SharedOutput(this.#spares.pop(), MIN_BUFFER_BYTES);
  }

  /** The first restart that is a piece's length in or later, or `undefined` if the bytes end before it. */
  #findRestart(bytes: Uint8Array): number | "damaged" | undefined {
    try {
      // A copy, since text cannot be decoded from shared memory.
      this.#restarts ??= this.#framing.readRestarts?.(new ByteInput(new Uint8Array(bytes))) as Restarts;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return error.code === "truncated" ? undefined : "damaged";
    }
    return findRestart(bytes, this.headerBytes + this.#pieceBytes, this.#restarts);
  }

  /** Skips values from one start after another, until a run of them is long enough to have fallen into step. */
  #guess(bytes: Uint8Array): number | undefined {
    if (this.#wireType === undefined) return undefined;
    const settings = resolveSettings(this.#options);
    const input = new ByteInput(bytes.subarray(this.#pieceBytes, this.#pieceBytes + SAMPLE_BYTES));
    const decoder = formatOf(this.#options as ProtocolOptions).createDecoder(input, settings);
    for (let start = 0; start < STARTS_TO_TRY; start++) {
      input.position = start;
      for (let count = 1; decoder.skipAtHand(this.#wireType, settings.maxDepth); count++) {
        if (count >= RECORDS_TO_SETTLE && input.position - start >= BYTES_TO_SETTLE)
          return this.#pieceBytes + input.position;
      }
    }
    return undefined;
  }

  /** The first record that begins a piece's length in or later, or `undefined` if the bytes end before it. */
  async #scan(bytes: Uint8Array): Promise<number | "damaged" | undefined> {
    const cursor = cursorForCuts(new StreamInput(openSource(unshared(bytes))), 0, this.#options);
    try {
      return (await consume(cursor, new CutFinder(this.#pieceBytes, () => Infinity)).next()).value?.offset;
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      return error.code === "truncated" ? undefined : "damaged";
    }
  }
}
