/**
 * Finds places between the records of a file, without building any.
 * @module
 */

import type { Framing, FramingFormat } from "../../framing/format.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { bodyPlanner } from "../../message/body-type.ts";
import { binary } from "../../protocol/binary/index.ts";
import { formatOf, type Protocol } from "../../protocol/protocol.ts";
import { consume } from "../../records/consumer.ts";
import { RecordCursor, type RecordPlace } from "../../records/cursor.ts";
import { CutFinder } from "../../records/cut-finder.ts";
import { framingOption } from "../../records/options.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { planOf } from "../../schema/plan.ts";
import type { Type } from "../../schema/types.ts";
import { Fault } from "../../wire/fault.ts";
import { resolveSettings, type StreamOptions } from "../../wire/settings.ts";
import { FileSupply, type RegularFile } from "./regular-file.ts";

export interface CutOptions extends Pick<StreamOptions, "dialect" | "maxDepth" | "maxFrameBytes" | "signal"> {
  /** The protocol of the records. It is needed only if they have no framing. */
  readonly protocol?: Protocol | undefined;
  /** Without it, a SequenceFile or THeader is recognised, and records in other files lie back to back. */
  readonly framing?: Framing | FramingFormat | undefined;
  /** The type of each record. It is needed only for unframed records that are not structs. */
  readonly type?: Type | undefined;
  /** Whether each record is a message: an envelope and its struct. @default false */
  readonly envelopes?: boolean | undefined;
  /** @internal Receives how far the scan has come, for a progress bar. */
  readonly progress?: { bytes: number; records: number };
}

/**
 * Gives the first record at or after each target, and reads no further than the last. Records count from `start`.
 * @param targetAfter The next target, given the last cut or `start`.
 */
export async function* findCuts(
  file: RegularFile,
  { start, end }: { readonly start: number; readonly end: number },
  targetAfter: (cut: number) => number,
  options: CutOptions,
): AsyncGenerator<RecordPlace, void> {
  const { progress, signal } = options;
  const stream = new HoppingInput(new FileSupply(file, start, end, signal), () => {
    if (progress) [progress.bytes, progress.records] = [cursor.start, cursor.record];
  });
  const cursor = cursorForCuts(stream, start, options);
  if (targetAfter(start) >= end) return;
  for await (const cut of consume(cursor, new CutFinder(targetAfter(start), targetAfter))) {
    yield cut;
    if (targetAfter(cut.offset) >= end) return;
  }
}

/** A cursor for finding cuts. If the records have frames, it reads only their lengths. */
export function cursorForCuts(stream: StreamInput, offset: number, options: CutOptions): RecordCursor {
  const framing = framingOption(options.framing);
  const format = framing.delimits ? binary.format : formatOf(options as { protocol: Protocol });
  const settings = resolveSettings(options);
  const isMessage = options.envelopes && !framing.delimits;
  const subject = isMessage ? bodyPlanner(undefined, settings) : planOf(options.type ?? AnyStruct, settings);
  const origin = { offset, record: 0 };
  return new RecordCursor(stream, { subject, framing: framing.outline ?? framing, format, settings, origin });
}

/** An input whose `skip` moves on in the file, and does not read the bytes that it passes. */
class HoppingInput extends StreamInput {
  readonly #file: FileSupply;
  readonly #beforeRead: () => void;

  constructor(file: FileSupply, beforeRead: () => void) {
    super(file);
    this.#file = file;
    this.#beforeRead = beforeRead;
  }

  override fill(keepFrom?: number): Promise<void> {
    this.#beforeRead();
    return super.fill(keepFrom);
  }

  override async skip(count: number): Promise<void> {
    const offset = this.offset + count;
    if (offset > this.#file.end) throw new Fault("truncated", "the input ends too soon", this.#file.end);
    this.base = this.#file.position = offset;
    this.position = this.filled = 0;
    this.updateEnd();
  }
}
