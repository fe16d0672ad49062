/**
 * Takes an input apart into records, whatever its framing and envelope, and hands the value of each to a visitor.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import type { HeaderMessage } from "../framing/header/codec.ts";
import type { MessageFrame } from "../framing/header/framing.ts";
import { framings } from "../framing/names.ts";
import type { Supply } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { bodyPlanner } from "../message/body-type.ts";
import { protocols } from "../protocol/names.ts";
import { type Consumer, consume } from "../records/consumer.ts";
import { RecordCursor } from "../records/cursor.ts";
import { framingToRead } from "../records/options.ts";
import { AnyStruct } from "../schema/any-struct.ts";
import { planOf } from "../schema/plan.ts";
import type { ListType } from "../schema/types.ts";
import { ProtocolError } from "../wire/errors.ts";
import { type CodecOptions, resolveSettings } from "../wire/settings.ts";
import type { Envelope, WireType } from "../wire/wire-type.ts";
import type { Format } from "./format.ts";

export type WalkLimits = Pick<CodecOptions, "maxDepth" | "maxFrameBytes">;

export interface WalkOptions extends WalkLimits {
  /** Awaited before each chunk is read, so that output keeps pace with input. */
  readonly beforeRead?: (() => Promise<void>) | undefined;
}

/** What comes before a record's value. */
export interface RecordHead {
  readonly record: number;
  readonly offset: number;
  /** The length that the frame gives the record, after any decompression. */
  frameBytes?: number | undefined;
  header?: HeaderMessage | undefined;
  envelope?: Envelope | undefined;
}

export interface Visitor {
  /** Moves past the record's value. It returns a promise only if it has to wait for more bytes. */
  visit(valueDecoder: StreamDecoder, type: WireType, head: RecordHead): Promise<void> | undefined;
  /** Is called once the record has proved whole. */
  leave?(head: RecordHead, byteCount: number): void;
}

/** Some bytes of the input, and the offset of the one that is of interest. */
export interface Excerpt {
  readonly start: number;
  readonly bytes: Uint8Array;
  readonly mark: number;
}

export interface Walked {
  /** The number of whole records. */
  readonly records: number;
  /** The offset at which the last whole record ended. */
  readonly bytes: number;
  readonly error?: ProtocolError;
  /** The bytes around the fault, unless that is in compressed data. */
  readonly excerpt?: Excerpt | undefined;
}

const AnyList = { kind: "list", name: "", element: AnyStruct } as ListType;

export const ROW_BYTES = 16;
const CONTEXT_BYTES = 2 * ROW_BYTES;

/** Keeps some bytes behind the position, to show if the next are damaged. */
class TrailingInput extends StreamInput {
  readonly #beforeRead: WalkOptions["beforeRead"];

  constructor(supply: Supply<Uint8Array>, { beforeRead }: WalkOptions) {
    super(supply);
    this.#beforeRead = beforeRead;
  }

  override async fill(keepFrom: number = this.offset): Promise<void> {
    await this.#beforeRead?.();
    await super.fill(Math.max(this.base, keepFrom - CONTEXT_BYTES - ROW_BYTES));
  }

  /** Reading in place would drop the bytes behind the position. */
  override inPlace<T>(read: () => T): T {
    return read();
  }
}

/** Walks all records. Damage ends the walk and is part of the result, and any other failure rejects. */
export async function walkRecords(
  supply: Supply<Uint8Array>,
  format: Format,
  options: WalkOptions,
  visitor: Visitor,
): Promise<Walked> {
  const { recordCompression = "none" } = format;
  const framing = framingToRead({ framing: framings[format.framing], recordCompression });
  // A frame that is only a length is never held whole, so by default any length will do.
  const { maxDepth, maxFrameBytes = framing.isLengthOnly && recordCompression === "none" ? Infinity : undefined } =
    options;
  const settings = resolveSettings({ dialect: format.dialect, maxDepth, maxFrameBytes });
  const type = format.record === "list" ? AnyList : AnyStruct;
  const subject = format.record === "message" ? bodyPlanner(undefined, settings) : planOf(type, settings);
  const stream = new TrailingInput(supply, options);
  const cursor = new RecordCursor(stream, { subject, framing, format: protocols[format.protocol].format, settings });
  const visiting = new Visiting(visitor);
  try {
    await consume(cursor, visiting).next(); // There are no batches, so this runs to the end.
    return { records: visiting.records, bytes: stream.offset };
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    const { input } = cursor.valueDecoder;
    const offset = input === stream ? error.offset : input.offset;
    const excerpt = error.failedTo("decompress") ? undefined : excerptAt(input, offset);
    return { records: visiting.records, bytes: cursor.start, error, excerpt };
  }
}

/** Hands each record to a visitor, which reports what it sees by itself. */
class Visiting implements Consumer<never> {
  readonly isFull = false;
  records = 0;
  readonly #visitor: Visitor;
  #head!: RecordHead;
  #unfinished: Promise<void> | undefined;

  constructor(visitor: Visitor) {
    this.#visitor = visitor;
  }

  begin({ valueDecoder, plan, record, start, frame, envelope, options }: RecordCursor): boolean {
    const frameBytes = options.framing.delimits ? frame?.length : undefined;
    this.#head = { record, offset: start, frameBytes, header: (frame as MessageFrame).message, envelope };
    this.#unfinished = this.#visitor.visit(valueDecoder, plan.wireType, this.#head);
    return this.#unfinished === undefined;
  }

  async resume(): Promise<boolean> {
    await this.#unfinished;
    return true;
  }

  keep({ stream, start }: RecordCursor): void {
    this.records++;
    this.#visitor.leave?.(this.#head, stream.offset - start);
  }

  discard(): undefined {}

  take(): undefined {}
}

/** The bytes around a fault. If its offset is not at hand, as with a frame's far end, those around the position. */
function excerptAt(input: StreamInput, offset: number): Excerpt {
  const end = input.base + input.filled;
  const mark = offset >= input.base && offset <= end ? offset : input.offset;
  const row = mark - (mark % ROW_BYTES);
  const start = Math.max(input.base, row - CONTEXT_BYTES);
  const stop = Math.min(end, row + ROW_BYTES + CONTEXT_BYTES);
  return { start, mark, bytes: input.bytes.slice(start - input.base, stop - input.base) };
}
