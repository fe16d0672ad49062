/**
 * Weighs how much a reading looks like real data. Nearly any bytes are valid Compact for a while, so getting through
 * proves little. Points are roughly bits: how much likelier a sight is in real data than in a misreading.
 * @module
 */

import type { StreamDecoder } from "../codec/stream-decoder.ts";
import type { Fixed } from "../wire/scanner.ts";
import type { EnvelopeForm } from "../wire/tokens.ts";
import { WireType } from "../wire/wire-type.ts";
import type { Format } from "./format.ts";
import { Tally } from "./tally.ts";
import type { RecordHead, Visitor } from "./walk.ts";

const points = {
  exactFrame: 24,
  hugeFrame: -12,
  namedEnvelope: 32,
  unnamedEnvelope: -8,
  emptyRecord: -6,
  /** The points for a valid header of a field or container. Nearly any byte is a valid one in Compact. */
  header: { binary: 9, compact: 0, json: 16 },
  nextId: 2.5,
  nearId: 1,
  farId: -1,
  absurdId: -5,
  sameTypeAgain: 3,
  otherTypeThanBefore: -8,
  /** The penalty for bare lists of differing types, which is what a struct's fields look like when read as lists. */
  otherListThanBefore: -32,
  textByte: 0.5,
  boolElement: 1,
  ordinaryDouble: 4,
} as const;

/** How many bytes of a string earn points. Longer text is no more proof that its length was read rightly. */
const MAX_TEXT_BYTES = 16;
/** A frame of this length loses points: few peers take one, and most random bytes read as such a length. */
const HUGE_FRAME_BYTES = 2 ** 24;
/** Somewhat more than the share of random bytes that read as an ordinary double. */
const ORDINARY_BY_CHANCE = 1 / 12;

interface Level {
  /** A hash of the path to this value. */
  readonly place: number;
  lastId: number | undefined;
}

export class Evidence extends Tally implements Visitor {
  records = 0;
  fields = 0;
  /** How many doubles other than zero were seen. Zero reads the same in either byte order, so it proves nothing. */
  doubles = 0;
  floats = 0;
  uuids = 0;
  envelopeForm: EnvelopeForm | undefined;
  readonly #format: Format;
  readonly #types = new Map<number, number>();
  readonly #stack: Level[] = [];
  #points = 0;
  #ordinaryDoubles = 0;
  #place = 0;
  #isEmpty = true;
  #textBytes = 0;

  constructor(format: Format) {
    super();
    this.#format = format;
  }

  get points(): number {
    const beyondChance = this.#ordinaryDoubles - ORDINARY_BY_CHANCE * this.doubles;
    return this.#points + points.ordinaryDouble * Math.max(0, beyondChance);
  }

  visit(
    valueDecoder: StreamDecoder,
    type: WireType,
    { envelope, frameBytes = 0 }: RecordHead,
  ): Promise<void> | undefined {
    if (frameBytes >= HUGE_FRAME_BYTES) this.#points += points.hugeFrame;
    if (envelope) {
      this.envelopeForm ??= valueDecoder.decoder.envelopeForm;
      this.#points += /^[A-Za-z_][\w.:/-]*$/.test(envelope.name) ? points.namedEnvelope : points.unnamedEnvelope;
    }
    this.#place = mix(0, envelope ? [...envelope.type, ...envelope.name].reduce(mixCharacter, 0) : 0);
    this.#isEmpty = !envelope;
    return this.scan(valueDecoder, type);
  }

  leave({ frameBytes }: RecordHead): void {
    this.records++;
    if (frameBytes !== undefined) this.#points += points.exactFrame;
    if (this.#isEmpty) this.#points += this.#format.protocol === "json" ? points.header.json : points.emptyRecord;
  }

  writeStructBegin(): void {
    this.#stack.push({ place: this.#place, lastId: undefined });
  }

  writeFieldBegin(id: number, type: WireType): void {
    const level = this.#stack.at(-1) as Level;
    const step = Math.abs(id - (level.lastId ?? 0));
    const isResult = this.#format.record === "message" && this.#stack.length === 1;
    this.fields++;
    this.#isEmpty = false;
    this.#place = mix(level.place, id);
    if (id === level.lastId || (id === 0 && !isResult)) {
      this.#points += points.absurdId;
    } else {
      const ofId = step <= 1 ? points.nextId : step <= 4 ? points.nearId : points.farId;
      this.#points += this.#compare(type) ?? ofId;
      this.#points += points.header[this.#format.protocol] + (Math.abs(id) > 255 ? points.absurdId : 0);
    }
    level.lastId = id;
  }

  writeListBegin(type: WireType, length: number): void {
    this.#beginContainer(type, length);
  }

  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    this.#beginContainer(256 * (keyType ?? 0) + (valueType ?? 0), length);
  }

  writePiecesBegin(): void {
    this.#textBytes = 0;
  }

  writePiece(bytes: Uint8Array): void {
    const start = bytes.subarray(0, MAX_TEXT_BYTES);
    const isText = this.#textBytes >= 0 && start.every((byte) => byte >= 0x20 && byte < 0x7f);
    this.#textBytes = isText ? this.#textBytes + start.length : -1;
  }

  writePiecesEnd(): void {
    if (this.#textBytes > 0) this.#points += points.textByte * Math.min(this.#textBytes, MAX_TEXT_BYTES);
  }

  protected noteFixed(type: WireType, value: Fixed): void {
    if (type === WireType.Bool && this.#stack.at(-1)?.lastId === undefined) this.#points += points.boolElement;
    if (type === WireType.Uuid) this.uuids++;
    if (type === WireType.Float) this.floats++;
    if (type !== WireType.Double || value === 0) return;
    this.doubles++;
    // With its bytes swapped, a round number is tiny, and any other has a random exponent.
    const size = Math.abs(value as number);
    if (!Number.isFinite(size) || (size > 1e-12 && size < 1e20)) this.#ordinaryDoubles++;
  }

  protected close(): void {
    this.#stack.pop();
    this.#place = this.#stack.at(-1)?.place ?? 0;
  }

  #beginContainer(types: number, length: number): void {
    this.#place = mix(this.#place, 2 ** 16);
    const isRecord = this.#stack.length === 0;
    if ((length > 0 || isRecord) && this.#compare(types) === points.otherTypeThanBefore) {
      this.#points += isRecord ? points.otherListThanBefore : points.otherTypeThanBefore;
    }
    if (length > 0) {
      this.#isEmpty = false;
      this.#points += points.header[this.#format.protocol];
    }
    this.#stack.push({ place: this.#place, lastId: undefined });
  }

  /** The points for having this type here, if the place has been seen before. */
  #compare(type: number): number | undefined {
    const earlier = this.#types.get(this.#place);
    if (earlier !== undefined) return earlier === type ? points.sameTypeAgain : points.otherTypeThanBefore;
    this.#types.set(this.#place, type);
    return undefined;
  }
}

function mix(hash: number, step: number): number {
  return (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + step + 1) | 0;
}

function mixCharacter(hash: number, character: string): number {
  return mix(hash, character.charCodeAt(0));
}
