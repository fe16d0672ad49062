/**
 * Finds places between the records of a file, without building any.
 * @module
 */

import { type FileHandle, open } from "node:fs/promises";
import { StreamDecoder } from "../../codec/stream-decoder.ts";
import { ignore, type Supply } from "../../io/source.ts";
import { CHUNK_BYTES, StreamInput } from "../../io/stream-input.ts";
import { binary } from "../../protocol/binary/index.ts";
import { formatOf, type Protocol } from "../../protocol/protocol.ts";
import { RecordCursor } from "../../records/cursor.ts";
import { type Framing, isFramed } from "../../records/options.ts";
import type { Origin } from "../../records/read-records.ts";
import { contestedTypeIn, planOf } from "../../schema/plan.ts";
import type { Type } from "../../schema/types.ts";
import { Fault } from "../../wire/fault.ts";
import { resolveSettings, type StreamOptions } from "../../wire/settings.ts";
import { isNested, WireType } from "../../wire/wire-type.ts";

export interface CutOptions extends Pick<StreamOptions, "dialect" | "maxDepth" | "maxFrameBytes" | "signal"> {
  /** Not needed with framing. */
  readonly protocol?: Protocol | undefined;
  /** @default "none" */
  readonly framing?: Framing | undefined;
  /** Of each record. It is needed only if that is no struct and has no frame. */
  readonly type?: Type | undefined;
  /** Whether each record is a message: an envelope and its struct. @default false */
  readonly envelopes?: boolean | undefined;
  /** @internal Is kept up to date, for a progress bar. */
  readonly progress?: { bytes: number; records: number };
}

/** Each read takes a turn on another thread, which costs about as much as scanning a chunk. */
const READ_BYTES = 4 * CHUNK_BYTES;

/**
 * Gives the first record at or after each target, and reads no further than the last. Records count from `start`.
 * @param targetAfter The next target, given the last cut or `start`.
 */
export async function* findCuts(
  path: string,
  { start, end }: { readonly start: number; readonly end: number },
  targetAfter: (cut: number) => number,
  options: CutOptions,
): AsyncGenerator<Origin, void> {
  const { type, envelopes, progress } = options;
  const framed = isFramed(options.framing);
  const format = framed ? binary.format : formatOf(options as { protocol: Protocol });
  const settings = resolveSettings(options);
  const plan = type && planOf(type, settings);
  const wireType = plan?.wireType ?? WireType.Struct;
  let target = targetAfter(start);
  if (target >= end) return;

  const file = await open(path);
  const input = new HoppingInput(new FileSupply(file, start, end, options.signal));
  const values = new StreamDecoder(format, input, settings);
  const cursor = new RecordCursor(values, framed, type?.name ?? "");
  const { decoder } = values;
  const contested = plan && contestedTypeIn(plan);
  const hasShortcut = isNested(wireType) && !decoder.isText;
  try {
    if (contested) decoder.assume?.(contested);
    for (; cursor.beginAtHand() || (await cursor.begin()); cursor.endAtHand()) {
      if (progress) {
        progress.bytes = cursor.start;
        progress.records = cursor.record;
      }
      if (cursor.start >= target) {
        yield { offset: cursor.start, record: cursor.record };
        if ((target = targetAfter(cursor.start)) >= end) return;
      }
      if (framed) {
        if (input.frameEnd > end) throw new Fault("truncated", "the input ends inside a frame", end);
        input.hopTo(input.frameEnd);
        continue;
      }
      if (envelopes) await input.retry(() => decoder.readEnvelopeBegin());
      const isPassed = hasShortcut && decoder.skipAtHand(wireType, settings.maxDepth);
      if (!isPassed) await values.pass(values.createScan(wireType, 0));
      if (envelopes) await input.retry(() => decoder.readEnvelopeEnd());
    }
  } catch (error) {
    throw cursor.locate(error);
  } finally {
    await file.close().catch(ignore);
  }
}

/** Gives chunks from `position` on, which may be moved forwards. */
class FileSupply implements Supply<Uint8Array> {
  position: number;
  readonly #file: FileHandle;
  readonly #end: number;
  readonly #signal: AbortSignal | undefined;
  readonly #buffer = new Uint8Array(READ_BYTES);
  /** The offsets of what the buffer holds. */
  #held = { start: 0, end: 0 };

  constructor(file: FileHandle, start: number, end: number, signal: AbortSignal | undefined) {
    this.#file = file;
    this.position = start;
    this.#end = end;
    this.#signal = signal;
  }

  async next(): Promise<Uint8Array | undefined> {
    const { position } = this;
    this.#signal?.throwIfAborted();
    if (position >= this.#held.end) {
      const { bytesRead } = await this.#file.read(
        this.#buffer,
        0,
        Math.min(READ_BYTES, this.#end - position),
        position,
      );
      if (bytesRead === 0) return undefined;
      this.#held = { start: position, end: position + bytesRead };
    }
    this.position = Math.min(position + CHUNK_BYTES, this.#held.end);
    return this.#buffer.subarray(position - this.#held.start, this.position - this.#held.start);
  }

  async cancel(): Promise<void> {}

  release(): void {}
}

class HoppingInput extends StreamInput {
  readonly #file: FileSupply;

  constructor(file: FileSupply) {
    super(file);
    this.#file = file;
    this.base = file.position;
  }

  /** Moves forwards without reading what lies between. */
  hopTo(offset: number): void {
    if (offset <= this.base + this.filled) {
      this.position = Math.trunc(offset - this.base);
    } else {
      this.base = this.#file.position = offset;
      this.position = this.filled = 0;
      this.updateEnd();
    }
  }
}
