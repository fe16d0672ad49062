/**
 * Turns records into events. What is not shown is skipped at full speed, and entered only where the skip stops, so
 * that the way to any damage is known.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { type HeaderMessage, transformNames } from "../framing/header/codec.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { overLimit } from "../wire/fault.ts";
import { readFixed } from "../wire/scanner.ts";
import { isNested, WireType, wireTypeName } from "../wire/wire-type.ts";
import type { HeaderSummary, InspectionEvent, OmittedEvent, RecordEvent, Step, ValueEvent } from "./events.ts";
import { previewBytes, previewFixed } from "./preview.ts";
import type { RecordHead, Visitor } from "./walk.ts";

/** How much of the input is shown. */
export interface Extent {
  readonly records: number;
  /** How many items of each container are shown. */
  readonly items: number;
  /** How many bytes of each string or binary are shown. */
  readonly bytes: number;
  readonly depth: number;
}

/** A value that has been entered. */
interface Level {
  readonly event: ValueEvent;
  readonly isShown: boolean;
  /** How many levels are hidden, counting this value and those around it. */
  readonly hiddenDepth: number;
  /** Whether everything that the value's event reports has been read. */
  isComplete: boolean;
  /** How many of its children were passed over without being shown. */
  omitted: number;
  unit: OmittedEvent["unit"];
}

/** How many fields of a struct are shown. No real struct has more, but repeating bytes can read as an endless one. */
const FIELDS_SHOWN = 1000;
/** How many hidden levels are entered in search of damage. Each has cost a failed skip, so the scanner does the rest. */
const MAX_HIDDEN_DEPTH = 8;

export class Tree implements Visitor {
  readonly #extent: Extent;
  readonly #emit: (event: InspectionEvent) => void;
  readonly #stack: Level[] = [];
  readonly #bytes = new ByteOutput();
  #valueDecoder!: StreamDecoder;
  /** The head of the current record, until that has proved whole. */
  #head: RecordHead | undefined;
  #omittedRecords = 0;

  constructor(extent: Extent, emit: (event: InspectionEvent) => void) {
    this.#extent = extent;
    this.#emit = emit;
  }

  visit(valueDecoder: StreamDecoder, type: WireType, head: RecordHead): Promise<void> | undefined {
    const isShown = head.record < this.#extent.records;
    this.#valueDecoder = valueDecoder;
    this.#head = head;
    if (isShown) this.#emit(recordEvent(head));
    return isShown || !this.#passAtHand(type) ? this.#enter(type, {}, valueDecoder.input.offset, isShown) : undefined;
  }

  leave({ record }: RecordHead): void {
    if (record >= this.#extent.records) this.#omittedRecords++;
    this.#head = undefined;
  }

  /** Emits the events that were held back, which after damage lead to it. Gives the path of the last value entered. */
  finish(): string {
    this.#omit(0, this.#omittedRecords, "record");
    if (this.#head && this.#head.record >= this.#extent.records) this.#emit(recordEvent(this.#head));
    for (const { event, isShown, isComplete, omitted, unit } of this.#stack) {
      if (!isComplete) event.damaged = true;
      if (!isShown || !isComplete) this.#emit(event);
      this.#omit(event.depth + 1, omitted, unit);
    }
    return this.#stack.at(-1)?.event.path ?? "";
  }

  #omit(depth: number, count: number, unit: OmittedEvent["unit"]): void {
    if (count > 0) this.#emit({ event: "omitted", depth, count, unit });
  }

  #passAtHand(type: WireType): boolean {
    const { decoder, settings } = this.#valueDecoder;
    if (decoder.isText) return false;
    if (type !== WireType.Bool) return decoder.skipAtHand(type, settings.maxDepth - this.#stack.length);
    // A Compact field's bool is in its header, which only the decoder knows.
    try {
      decoder.readBool();
      return true;
    } catch {
      return false;
    }
  }

  async #enter(type: WireType, step: Step, offset: number, isShown: boolean): Promise<void> {
    const valueDecoder = this.#valueDecoder;
    const parent = this.#stack.at(-1);
    const depth = this.#stack.length;
    const hiddenDepth = isShown ? 0 : (parent?.hiddenDepth ?? 0) + 1;
    const { record } = this.#head as RecordHead;
    const path = extendPath(parent?.event.path ?? "", step);
    const event: ValueEvent = { event: "value", record, offset, depth, path, ...step, type: wireTypeName(type) };
    const level: Level = { event, isShown, hiddenDepth, isComplete: false, omitted: 0, unit: "field" };
    this.#stack.push(level);
    if (hiddenDepth > (valueDecoder.decoder.isText ? 0 : MAX_HIDDEN_DEPTH)) {
      await valueDecoder.pass(valueDecoder.createScan(type, depth));
    } else if (isNested(type)) {
      const { maxDepth } = valueDecoder.settings;
      if (depth >= maxDepth) throw overLimit("the nesting", "maxDepth", maxDepth, valueDecoder.input.offset);
      await (type === WireType.Struct ? this.#readStruct(level) : this.#readContainer(level, type));
      if (isShown) this.#omit(depth + 1, level.omitted, level.unit);
    } else {
      if (type === WireType.Binary) await this.#readBytes(event);
      else
        event.value = previewFixed(type, await valueDecoder.input.retry(() => readFixed(valueDecoder.decoder, type)));
      this.#complete(level);
    }
    this.#stack.pop();
  }

  #complete(level: Level): void {
    level.isComplete = true;
    if (level.isShown) this.#emit(level.event);
  }

  #childrenShown({ isShown, event }: Level, limit: number): number {
    return isShown && event.depth < this.#extent.depth ? limit : 0;
  }

  async #readStruct(level: Level): Promise<void> {
    const { decoder, input } = this.#valueDecoder;
    const shown = this.#childrenShown(level, Math.max(FIELDS_SHOWN, this.#extent.items));
    await input.retry(() => decoder.readStructBegin());
    this.#complete(level);
    for (let count = 0; ; count++) {
      const { offset } = input;
      const field = await input.retry(() => decoder.readFieldBegin());
      if (field === undefined) break;
      if (count < shown || !this.#passAtHand(field.type)) {
        await this.#enter(field.type, { id: field.id }, offset, count < shown);
      }
      await input.retry(() => decoder.readFieldEnd());
      if (count >= shown) level.omitted++;
    }
    await input.retry(() => decoder.readStructEnd());
  }

  async #readContainer(level: Level, type: WireType): Promise<void> {
    const { decoder, input } = this.#valueDecoder;
    const isMap = type === WireType.Map;
    const header = await input.retry(() => (isMap ? decoder.readMapBegin() : decoder.readListBegin()));
    const types = ("type" in header ? [header.type] : [header.keyType, header.valueType]).flatMap((each) => each ?? []);
    if (types.length > 0) level.event.type += `<${types.map(wireTypeName).join(", ")}>`;
    level.event.length = header.length;
    level.unit = isMap ? "entry" : "item";
    this.#complete(level);
    const shown = this.#childrenShown(level, this.#extent.items);
    for (let index = 0; index < header.length; index++) {
      for (let part = 0; part < types.length; part++) {
        const childType = types[part] as WireType;
        if (index >= shown && this.#passAtHand(childType)) continue;
        const step: Step = isMap ? { index, part: part === 0 ? "key" : "value" } : { index };
        await this.#enter(childType, step, input.offset, index < shown);
      }
      if (index >= shown) level.omitted++;
    }
    await input.retry(() => (isMap ? decoder.readMapEnd() : decoder.readListEnd()));
  }

  async #readBytes(event: ValueEvent): Promise<void> {
    const { decoder, input } = this.#valueDecoder;
    const kept = this.#bytes;
    const declared = await input.retry(() => decoder.readPiecesBegin("string"));
    let length = 0;
    kept.position = 0;
    try {
      await input.retry(() => {
        for (let piece: Uint8Array | undefined; (piece = decoder.readPiece()); length += piece.length) {
          kept.writeBytes(piece.subarray(0, this.#extent.bytes - kept.position));
        }
      });
    } finally {
      event.length = declared ?? length;
      const isCut = kept.position < event.length;
      Object.assign(event, previewBytes(kept.bytes.subarray(0, kept.position), isCut), isCut && { shortened: true });
    }
  }
}

function extendPath(path: string, { id, index, part }: Step): string {
  if (id !== undefined) return path === "" ? String(id) : `${path}.${id}`;
  return index === undefined ? path : `${path}[${index}]${part ? `.${part}` : ""}`;
}

function recordEvent({ record, offset, frameBytes, header, envelope }: RecordHead): RecordEvent {
  return { event: "record", record, offset, frameBytes, header: header && summarise(header), envelope };
}

function summarise({ seqId, flags, transforms, headers }: HeaderMessage): HeaderSummary {
  return {
    seqId,
    flags,
    transforms: transforms.map(({ id }) => transformNames[id] ?? String(id)),
    headers: [...headers],
  };
}
