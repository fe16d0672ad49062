/**
 * Takes an input apart into records, whatever its framing and envelope, and hands the value of each to a visitor.
 * @module
 */

import { StreamDecoder } from "../codec/stream-decoder.ts";
import { HeaderDecoder } from "../framing/header/codec.ts";
import { type ParsedHeaderFrame, parseHeaderFrame } from "../framing/header/frame.ts";
import type { HeaderTransform } from "../framing/header/transform.ts";
import { openSource, type Supply } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { RecordCursor } from "../records/cursor.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault } from "../wire/fault.ts";
import { type CodecOptions, resolveSettings } from "../wire/settings.ts";
import { type Envelope, WireType } from "../wire/wire-type.ts";
import { type Format, taggedProtocols } from "./format.ts";

export type WalkLimits = Pick<CodecOptions, "maxDepth" | "maxFrameBytes">;

export interface WalkOptions extends WalkLimits {
  /** Awaited before each chunk is read, so that output keeps pace with input. */
  readonly beforeRead?: (() => Promise<void>) | undefined;
}

/** What comes before a record's value. */
export interface RecordHead {
  readonly record: number;
  readonly offset: number;
  /** Of a plain frame, or of a THeader frame's payload once its transforms are undone. */
  frameBytes?: number;
  header?: ParsedHeaderFrame;
  envelope?: Envelope;
}

export interface Visitor {
  /** Moves past the value. It gives no promise if that needed no waiting. */
  visit(values: StreamDecoder, type: WireType, head: RecordHead): Promise<void> | undefined;
  /** The record has proved whole. */
  leave?(head: RecordHead, byteCount: number): void;
}

/** Some bytes of the input, and the offset of the one that is of interest. */
export interface Excerpt {
  readonly start: number;
  readonly bytes: Uint8Array;
  readonly mark: number;
}

export interface Walked {
  /** The number of whole ones. */
  readonly records: number;
  /** Where the last whole record ended. */
  readonly bytes: number;
  readonly error?: ProtocolError;
  /** Around the fault, unless that is in compressed data. */
  readonly excerpt?: Excerpt | undefined;
}

export const ROW_BYTES = 16;
const CONTEXT_BYTES = 2 * ROW_BYTES;

/** Keeps some bytes behind the position, to show if the next are damaged. */
class TrailingInput extends StreamInput {
  readonly #beforeRead: WalkOptions["beforeRead"];

  constructor(supply: Supply<Uint8Array>, { beforeRead }: WalkOptions, base = 0) {
    super(supply);
    this.base = base;
    this.#beforeRead = beforeRead;
  }

  override async fill(keepFrom: number = this.offset): Promise<void> {
    await this.#beforeRead?.();
    await super.fill(Math.max(this.base, keepFrom - CONTEXT_BYTES - ROW_BYTES));
  }
}

/** Damage ends the walk and is part of the result. Any other failure rejects. */
export async function walkRecords(
  supply: Supply<Uint8Array>,
  format: Format,
  options: WalkOptions,
  visitor: Visitor,
): Promise<Walked> {
  // A plain frame is never held whole, so by default any length will do.
  const maxFrameBytes = options.maxFrameBytes ?? Infinity;
  const settings = resolveSettings({ dialect: format.dialect, maxDepth: options.maxDepth, maxFrameBytes });
  const open = (bytes: Supply<Uint8Array>, base?: number): StreamDecoder =>
    new StreamDecoder(taggedProtocols[format.protocol].format, new TrailingInput(bytes, options, base), settings);
  const cursor = new RecordCursor(open(supply), format.framing === "framed", "");
  const { input } = cursor;
  const type = format.record === "list" ? WireType.List : WireType.Struct;
  const headers = format.framing === "header" ? await createHeaderDecoder(options) : undefined;
  let { values } = cursor;

  try {
    while (cursor.beginAtHand() || (await cursor.begin())) {
      const head: RecordHead = { record: cursor.record, offset: cursor.start };
      if (cursor.framed) head.frameBytes = input.frameEnd - input.offset;
      if (head.frameBytes === 0 && format.record === "message") {
        input.frameEnd = Infinity; // Some peers send an empty frame when they flush nothing.
        continue;
      }
      if (headers) {
        head.header = await input.retry(() => parseHeaderFrame(input, headers.limits));
        const { payload, transforms } = headers.decode(head.header);
        head.frameBytes = payload.length;
        values = open(openSource(payload), transforms.length > 0 ? 0 : head.header.payloadOffset);
      }
      const { decoder } = values;
      if (format.record === "message") head.envelope = await values.input.retry(() => decoder.readEnvelopeBegin());
      const visiting = visitor.visit(values, type, head);
      if (visiting) await visiting;
      if (head.envelope) await values.input.retry(() => decoder.readEnvelopeEnd());
      if (headers && !(await values.atEnd())) {
        throw new Fault("trailing-data", "the frame goes on after its record", values.input.offset);
      }
      values = cursor.values;
      if (!cursor.endAtHand()) await cursor.end();
      visitor.leave?.(head, input.offset - head.offset);
    }
    return { records: cursor.record, bytes: input.offset };
  } catch (cause) {
    const error = cursor.locate(cause);
    if (!(error instanceof ProtocolError)) throw error;
    const excerpt = cause instanceof Fault ? excerptAt(values.input, error.offset) : undefined;
    return { records: cursor.record, bytes: cursor.start, error, excerpt };
  }
}

async function createHeaderDecoder({ maxFrameBytes }: WalkLimits): Promise<HeaderDecoder> {
  const [{ snappy }, { loadZstd }] = await Promise.all([
    import("../framing/header/snappy.ts"),
    import("../framing/header/zstd.ts"),
  ]);
  const transforms: HeaderTransform[] = [snappy, await loadZstd()];
  return new HeaderDecoder({ maxFrameBytes, transforms });
}

/** A length that overruns its frame is blamed on the frame's end, which may be far off. The length is shown then. */
function excerptAt(input: StreamInput, offset: number): Excerpt {
  const end = input.base + input.filled;
  const mark = offset >= input.base && offset <= end ? offset : input.offset;
  const row = mark - (mark % ROW_BYTES);
  const start = Math.max(input.base, row - CONTEXT_BYTES);
  const stop = Math.min(end, row + ROW_BYTES + CONTEXT_BYTES);
  return { start, mark, bytes: input.bytes.slice(start - input.base, stop - input.base) };
}
