/**
 * All that the values of an input have in common, gathered in bounded memory.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { HASHED, HEAVY } from "../schema/plan.ts";
import type { Fixed } from "../wire/scanner.ts";
import { type EnvelopeType, WireType } from "../wire/wire-type.ts";
import { foldRecursion } from "./recursion.ts";
import { ELEMENT, KEY, Shape } from "./shape.ts";
import { Tally } from "./tally.ts";
import { Utf8Check } from "./utf8-check.ts";
import type { RecordHead, Visitor } from "./walk.ts";

export const MAX_SHAPES = 20_000;
/** How deeply shapes nest. It is less than an IDL file allows, so that the sketch can be loaded. */
export const MAX_SHAPE_DEPTH = 200;
export const MAX_METHODS = 1000;
const MAX_NAME_LENGTH = 200;
const EXAMPLE_BYTES = 32;

export interface Method {
  args?: Shape;
  result?: Shape;
  isOneway: boolean;
}

interface Level {
  /** The shape of the enclosing value, or `undefined` if there was no room to record it. */
  readonly shape: Shape | undefined;
  readonly isMap: boolean;
  /** Where the next value goes, and its type. */
  step: number;
  type: WireType;
  /** In a map, the type of the value after that. */
  otherType: WireType;
}

export class Shapes extends Tally implements Visitor {
  /** The shape whose elements are the bare records. */
  readonly root = new Shape(WireType.List, 0);
  readonly methods = new Map<string, Method>();
  /** Whether something was left out for lack of room. */
  isFull = false;
  /** The most that any record has needed of each limit. `items` counts every struct as one with few fields. */
  readonly peaks = { recordBytes: 0, frameBytes: 0, items: 0, structs: 0, depth: 0 };
  readonly #stack: Level[] = [];
  readonly #utf8 = new Utf8Check();
  #shapeCount = 0;
  #items = 0;
  #structs = 0;
  #string: Shape | undefined;
  /** The bytes of the string being read, if it is to be the example. */
  #example: number[] | undefined;

  visit(valueDecoder: StreamDecoder, type: WireType, { envelope }: RecordHead): Promise<void> | undefined {
    const shape = envelope ? this.#holderOf(envelope.name, envelope.type) : this.root;
    this.#stack[0] = { shape, isMap: false, step: ELEMENT, type, otherType: type };
    this.#items = 0;
    this.#structs = 0;
    return this.scan(valueDecoder, type);
  }

  leave({ frameBytes = 0 }: RecordHead, byteCount: number): void {
    const { peaks } = this;
    peaks.recordBytes = Math.max(peaks.recordBytes, byteCount, frameBytes);
    peaks.frameBytes = Math.max(peaks.frameBytes, frameBytes);
    peaks.items = Math.max(peaks.items, this.#items);
    peaks.structs = Math.max(peaks.structs, this.#structs);
  }

  /** Merges the levels of recursive structs, unless values were left out, which the merged types might not fit. */
  fold(): void {
    if (this.isFull) return;
    const bodies = [...this.methods.values()].flatMap(({ args, result }) => [args, result]);
    const roots = bodies.flatMap((holder) => holder?.usual(ELEMENT) ?? []);
    this.#shapeCount = foldRecursion([this.root, ...roots]);
  }

  writeStructBegin(): void {
    this.#structs++;
    this.#open(WireType.Struct, WireType.Struct, false);
  }

  writeFieldBegin(id: number, type: WireType): void {
    const level = this.#stack[this.#stack.length - 1] as Level;
    level.step = id;
    level.type = type;
  }

  writeListBegin(type: WireType, length: number): void {
    if (this.#stack.at(-1)?.type === WireType.Set) this.#items += length * HASHED;
    const shape = this.#open(type, type, false);
    if (shape) shape.declaredElement ??= type;
  }

  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    this.#items += length * HASHED;
    const shape = this.#open(keyType ?? WireType.Binary, valueType ?? WireType.Binary, true);
    if (!shape) return;
    shape.declaredKey ??= keyType;
    shape.declaredElement ??= valueType;
  }

  writePiecesBegin(): void {
    const shape = (this.#string = this.#next(HEAVY));
    this.#example = shape && shape.example === undefined ? [] : undefined;
    this.#utf8.reset();
  }

  writePiece(bytes: Uint8Array): void {
    if (this.#string?.isText) this.#utf8.add(bytes);
    this.#example?.push(...bytes.subarray(0, EXAMPLE_BYTES + 1 - this.#example.length));
  }

  writePiecesEnd(): void {
    const shape = this.#string;
    if (!shape) return;
    shape.isText &&= this.#utf8.isValid;
    if (!this.#example?.length) return;
    const isCut = this.#example.length > EXAMPLE_BYTES;
    shape.example = { bytes: Uint8Array.from(this.#example.slice(0, EXAMPLE_BYTES)), isCut };
  }

  protected noteFixed(_type: WireType, value: Fixed): void {
    const shape = this.#next(1);
    if (shape) shape.example ??= value;
  }

  protected close(): void {
    this.#stack.pop();
  }

  #open(type: WireType, otherType: WireType, isMap: boolean): Shape | undefined {
    const shape = this.#next(HEAVY);
    this.peaks.depth = Math.max(this.peaks.depth, this.#stack.length);
    this.#stack.push({ shape, isMap, step: isMap ? KEY : ELEMENT, type, otherType });
    return shape;
  }

  /** Counts the value that begins now, and gives its shape. */
  #next(weight: number): Shape | undefined {
    const level = this.#stack[this.#stack.length - 1] as Level;
    const { step, type } = level;
    if (level.isMap) {
      level.step = step === KEY ? ELEMENT : KEY;
      level.type = level.otherType;
      level.otherType = type;
    }
    this.#items += weight;
    const shape = level.shape && (level.shape.merged.find(step, type) ?? this.#add(level.shape, step, type));
    if (shape) shape.count++;
    return shape;
  }

  #add(parent: Shape, step: number, type: WireType): Shape | undefined {
    if (!this.isFull && (this.#shapeCount >= MAX_SHAPES || parent.merged.depth >= MAX_SHAPE_DEPTH)) {
      this.fold();
      // Unless it has made ample room, folding would be tried again for every few values.
      this.isFull = this.#shapeCount > MAX_SHAPES / 2 || parent.merged.depth > MAX_SHAPE_DEPTH / 2;
    }
    const known = parent.merged.find(step, type);
    if (known || this.isFull) return known;
    this.#shapeCount++;
    return parent.merged.add(step, new Shape(type, parent.merged.depth + 1));
  }

  /** The shape whose elements are the bodies of such messages. An exception's body is the same for all services. */
  #holderOf(fullName: string, type: EnvelopeType): Shape | undefined {
    // A multiplexed call names its service too, and its reply does not.
    const name = fullName.slice(fullName.indexOf(":") + 1);
    const method = this.methods.get(name) ?? { isOneway: false };
    if (!this.methods.has(name) && (this.methods.size === MAX_METHODS || name.length > MAX_NAME_LENGTH)) {
      this.isFull = true;
      return undefined;
    }
    this.methods.set(name, method);
    method.isOneway ||= type === "oneway";
    if (type === "exception") return undefined;
    return (method[type === "reply" ? "result" : "args"] ??= new Shape(WireType.List, 0));
  }
}
