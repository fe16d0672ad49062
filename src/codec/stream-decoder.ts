import type { StreamInput } from "../io/stream-input.ts";
import { contestedTypeIn, type Plan, surveyOf } from "../schema/plan.ts";
import { Fault } from "../wire/fault.ts";
import { MAX_SMALL_CLAIM } from "../wire/tokens.ts";
import type { WireType } from "../wire/wire-type.ts";
import { ValueDecoder } from "./value-decoder.ts";
import type { Scan } from "./wire-format.ts";

/** The length of a uuid, which is the widest token of a fixed size. */
const WIDEST_TOKEN_BYTES = 16;

/** Reads whole values from a stream. It waits only between chunks, and never for a byte past the value's end. */
export class StreamDecoder extends ValueDecoder<StreamInput> {
  /** Reads the next value, and waits for its bytes if need be. If it throws a `Fault`, nothing has been consumed. */
  async read(plan: Plan, depth: number): Promise<unknown> {
    return this.readAtHand(plan, depth) ?? this.readOnArrival(plan, depth);
  }

  /**
   * Reads a value that is not whole yet. Trying again on each chunk would be quadratic, so it is scanned as it comes and
   * decoded once.
   * @param likelyBytes How many more bytes to take in at first.
   */
  async readOnArrival(plan: Plan, depth: number, likelyBytes?: number): Promise<unknown> {
    const whole = (await this.endsInNextChunk(plan, depth, likelyBytes)) ? this.readAtHand(plan, depth) : undefined;
    if (whole !== undefined) return whole;
    let suspectLength = this.#suspectLength(plan);
    for (;;) {
      const scan = this.createScan(plan.wireType, depth);
      const outcome = await this.#scanAhead(scan, suspectLength, contestedTypeIn(plan));
      // If the scan stopped early, the interpreter goes over the same bytes: it finds the earliest fault, and knows its path.
      const value = (outcome === "whole" ? this.readAtHand(plan, depth) : undefined) ?? this.interpret(plan, depth);
      if (value !== undefined) return value;
      if (outcome instanceof Fault) throw outcome;
      if (outcome === "suspect") suspectLength = 2 * scan.longestContainer;
      else await this.input.fill(); // Only a Compact schema with both uuid and float can outrun its scan.
    }
  }

  /**
   * Most values that are not whole lie across the end of one chunk, and need no scan. If this value may be one of them,
   * it waits for more bytes. It says whether the value is now whole, and consumes none of it.
   */
  async endsInNextChunk(plan: Plan, depth: number, likelyBytes?: number): Promise<boolean> {
    if (this.#suspectLength(plan) < MAX_SMALL_CLAIM || !this.#isMerelyCut(plan, depth)) return false;
    await this.input.fill(this.input.offset, likelyBytes);
    return this.isWholeAtHand(plan, depth);
  }

  /** Waits until the whole of the next value is at hand, and consumes none of it. */
  async bufferValue(type: WireType, depth: number): Promise<void> {
    const outcome = await this.#scanAhead(this.createScan(type, depth), Infinity);
    if (outcome instanceof Fault) throw outcome;
  }

  /** Runs a scan to its end, keeping no bytes. */
  async pass(scan: Scan): Promise<void> {
    while (!scan.run()) await this.input.fill();
  }

  /** Waits for the first byte of another value, or for the end of the input. */
  async atEnd(): Promise<boolean> {
    const { input } = this;
    while (!this.hasMoreAtHand()) {
      if (input.ended) return true;
      await input.fill();
    }
    return false;
  }

  hasMoreAtHand(): boolean {
    this.decoder.skipPadding();
    return this.input.position < this.input.filled;
  }

  /** The length above which a container in a value of `plan` may exceed `maxItems`. */
  #suspectLength(plan: Plan): number {
    return this.settings.maxItems / surveyOf(plan).maxEntryWeight;
  }

  /** Whether a scan would find nothing wrong in the bytes at hand, and wait for more. */
  #isMerelyCut(plan: Plan, depth: number): boolean {
    const { input, decoder, settings } = this;
    const furthestClaim = input.filled - input.position + MAX_SMALL_CLAIM + WIDEST_TOKEN_BYTES;
    return (
      !input.ended &&
      input.frameEnd === Infinity &&
      furthestClaim <= settings.maxRecordBytes &&
      surveyOf(plan).contestedTypes.size === 0 &&
      decoder.isMerelyCut?.(plan.wireType, settings.maxDepth - depth) === true
    );
  }

  /** Scans, keeping the bytes, and comes back. It stops early at a container so long that it may exceed `maxItems`. */
  async #scanAhead(scan: Scan, suspectLength: number, contested?: WireType): Promise<"whole" | "suspect" | Fault> {
    const { input, decoder } = this;
    const start = input.offset;
    const state = decoder.save();
    if (contested) decoder.assume?.(contested);
    input.limitValue(this.settings.maxRecordBytes);
    try {
      while (!scan.run()) {
        if (scan.longestContainer > suspectLength) return "suspect";
        await input.fill(start);
      }
      return "whole";
    } catch (error) {
      if (error instanceof Fault) return error;
      throw error;
    } finally {
      input.rewindTo(start);
      input.limitValue(Infinity);
      decoder.restore(state);
    }
  }
}
