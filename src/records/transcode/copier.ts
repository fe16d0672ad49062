/**
 * The fast way to convert a value between Binary and Compact, in any pairing. Like compiled code it explains nothing: on
 * anything cut, wrong or unusual it gives up, and the scanner takes over. Property tests hold the two equal.
 * @module
 */

import { BinaryDecoder } from "../../protocol/binary/decoder.ts";
import { BinaryEncoder } from "../../protocol/binary/encoder.ts";
import { CompactDecoder } from "../../protocol/compact/decoder.ts";
import { CompactEncoder } from "../../protocol/compact/encoder.ts";
import { FALSE, TRUE } from "../../protocol/compact/type-ids.ts";
import {
  readZigzag64,
  unzigzag,
  writeFieldHeader,
  writeVarint,
  writeZigzag64,
  zigzag,
} from "../../protocol/compact/varint.ts";
import { MAX_SKIP_DEPTH } from "../../protocol/skipping.ts";
import type { Plan } from "../../schema/plan.ts";
import { HIGH, halves, LOW } from "../../wire/int64.ts";
import type { Decoder, Encoder } from "../../wire/tokens.ts";
import { isNested, WireType } from "../../wire/wire-type.ts";
import type { FieldFilter } from "./field-filter.ts";
import { spellingOf } from "./spelling.ts";

/** Longer values go through the scanner, which hands their parts back. It bounds the room that is made beforehand. */
const MAX_INPUT_BYTES = 2 ** 17;

/** The most that a value can grow: a one-byte varint in a list becomes an i64. */
const MAX_GROWTH = 8;

/** Room for the stores that reach past the end of a token. */
const SLACK_BYTES = 32;

/** Up to this length, a loop over words is quicker than making a subarray. */
const MAX_LOOPED_BYTES = 128;

/** In place of an index: the value is left to the scanner. */
const GIVEN_UP = -1;

// The engine treats a module's own constants as constant, but not its imports.
const [parts, HIGH_PART, LOW_PART] = [halves, HIGH, LOW];

/**
 * Copies values from a decoder's input to an encoder's output. Its private methods take an index in the input, and give
 * the index after what they copied, which is never past `#end`, or else `GIVEN_UP`.
 */
export class Copier {
  readonly #decoder: BinaryDecoder | CompactDecoder;
  readonly #encoder: BinaryEncoder | CompactEncoder;
  #from = spellingOf(undefined);
  #to = this.#from;
  #bytes: Uint8Array;
  #view: DataView;
  #end = 0;
  #outBytes: Uint8Array;
  #outView: DataView;
  /** The index in the output. */
  #out = 0;
  /** The last number that `#readInt32` read. */
  #number = 0;

  private constructor(decoder: BinaryDecoder | CompactDecoder, encoder: BinaryEncoder | CompactEncoder) {
    this.#decoder = decoder;
    this.#encoder = encoder;
    this.#bytes = decoder.input.bytes;
    this.#view = decoder.input.view;
    this.#outBytes = encoder.output.bytes;
    this.#outView = encoder.output.view;
  }

  /** Gives `undefined` unless both sides are Binary or Compact. */
  static between(decoder: Decoder, encoder: Encoder): Copier | undefined {
    const reads = decoder instanceof BinaryDecoder || decoder instanceof CompactDecoder;
    const writes = encoder instanceof BinaryEncoder || encoder instanceof CompactEncoder;
    return reads && writes ? new Copier(decoder, encoder) : undefined;
  }

  /**
   * Copies a struct or container that is at hand, and says whether it did. If not, neither side has moved.
   * @param plan Gives empty containers their types.
   */
  copy(type: WireType, depthLeft: number, plan: Plan | undefined, filter: FieldFilter | undefined): boolean {
    return this.copyRun(1, type, depthLeft, plan, filter) === 1;
  }

  /** Like `copy`, for up to `most` values that lie back to back. It says how many it copied. */
  copyRun(
    most: number,
    type: WireType,
    depthLeft: number,
    plan: Plan | undefined,
    filter: FieldFilter | undefined,
  ): number {
    const { input } = this.#decoder;
    const { output } = this.#encoder;
    this.#from = spellingOf("flavour" in this.#decoder ? this.#decoder.flavour : undefined);
    this.#to = spellingOf("flavour" in this.#encoder ? this.#encoder.flavour : undefined);
    this.#bytes = input.bytes;
    this.#view = input.view;
    this.#end = Math.min(input.end, input.position + MAX_INPUT_BYTES);
    output.ensure(MAX_GROWTH * (this.#end - input.position) + SLACK_BYTES);
    this.#outBytes = output.bytes;
    this.#outView = output.view;
    this.#out = output.position;
    const depth = Math.min(depthLeft, MAX_SKIP_DEPTH) | 0;
    let count = 0;
    for (; count < most; count++) {
      const at = this.#nested(input.position, type, depth, plan, filter);
      if (at < 0) break;
      input.position = at;
      output.position = this.#out;
    }
    return count;
  }

  #nested(at: number, type: number, depth: number, plan: Plan | undefined, filter: FieldFilter | undefined): number {
    if (depth < 1 || (filter !== undefined && !filter.fits(type as WireType))) return GIVEN_UP;
    if (type === WireType.Struct) return this.#struct(at, depth - 1, plan, filter);
    if (type === WireType.Map) return this.#map(at, depth - 1, plan?.kind === "map" ? plan : undefined, filter);
    return this.#list(at, depth - 1, plan?.kind === "list" || plan?.kind === "set" ? plan : undefined, filter);
  }

  #struct(start: number, depth: number, plan: Plan | undefined, filter: FieldFilter | undefined): number {
    const bytes = this.#bytes;
    const end = this.#end;
    const { types } = this.#from;
    const { ids } = this.#to;
    // Compared once here, since the engine does not know that a property is a boolean, and tests it for all that is falsy.
    const fromCompact = this.#from.isCompact === true;
    const toCompact = this.#to.isCompact === true;
    let id = 0;
    let lastWrittenId = 0;
    for (let at = start; at >= 0 && at < end; ) {
      const header = bytes[at++] as number;
      const out = this.#out;
      if (header === 0) {
        this.#outBytes[out] = 0;
        this.#out = out + 1;
        return at;
      }
      const type = types[fromCompact ? header & 0x0f : header] as number;
      if (!fromCompact) {
        if (end - at < 3) break;
        id = this.#view.getInt16(at);
        at += 2;
      } else if (header > 0x0f) {
        id += header >> 4;
      } else {
        if ((at = this.#readInt32(at)) < 0) break;
        id = unzigzag(this.#number);
      }
      let typeId = ids[type] as number;
      if (typeId === 0 || (id << 16) >> 16 !== id) break;

      // Compact keeps the value of a bool field in its header.
      const isBool = type === WireType.Bool;
      const bool = !isBool ? 0 : fromCompact ? FALSE - (header & 0x0f) : (bytes[at++] as number);
      if (bool > 1) break;
      if (toCompact) {
        if (isBool) typeId = FALSE - bool;
        this.#out = writeFieldHeader(this.#outBytes, out, lastWrittenId, id, typeId);
      } else {
        this.#outView.setInt32(out, (typeId << 24) | ((id & 0xffff) << 8) | bool);
        this.#out = out + (isBool ? 4 : 3);
      }

      const rule = filter?.meet(id);
      // The commonest types come first, as literals: structs and containers, strings, and i64. That saves a tenth.
      if (type >= 12 && type <= 15) at = this.#nested(at, type, depth, plan?.fieldsById.get(id)?.plan, rule?.inner);
      else if (rule?.inner) break;
      else if (type === 11) at = this.#binary(at, fromCompact, toCompact);
      else if (type === 10) at = this.#int64(at, fromCompact, toCompact);
      else if (!isBool) at = this.#scalar(at, type);
      // A field is removed by taking back its copy, which checks it as the scanner would.
      if (rule?.removes) this.#out = out;
      else lastWrittenId = id;
    }
    return GIVEN_UP;
  }

  #list(start: number, depth: number, plan: Plan | undefined, filter: FieldFilter | undefined): number {
    if (start >= this.#end) return GIVEN_UP;
    const { isCompact, types } = this.#from;
    const header = this.#bytes[start] as number;
    let type = types[isCompact ? header & 0x0f : header] as number;
    let at = start + 1;
    let length = header >> 4;
    if (!isCompact || length === 15) {
      at = this.#readInt32(at);
      length = this.#number;
    }
    if (at < 0 || type === 0 || length < 0 || length > this.#end - at) return GIVEN_UP;
    if (length === 0 && plan) type = plan.element.wireType;
    const typeId = this.#to.ids[type] as number;
    if (typeId === 0) return GIVEN_UP;
    const isShort = this.#to.isCompact && length < 15;
    this.#outBytes[this.#out++] = !this.#to.isCompact ? typeId : ((isShort ? length : 15) << 4) | typeId;
    if (!isShort) this.#writeInt32(length);
    // Lists of structs are the bulk of most data, so they are spared two calls for each element.
    if (type === WireType.Struct && filter === undefined && depth > 0) {
      for (; length > 0 && at >= 0; length--) at = this.#struct(at, depth - 1, plan?.element, undefined);
    }
    for (; length > 0 && at >= 0; length--) at = this.#element(at, type, depth, plan?.element, filter?.element);
    return at;
  }

  #map(start: number, depth: number, plan: Plan | undefined, filter: FieldFilter | undefined): number {
    const { isCompact, types } = this.#from;
    let at = this.#readInt32(isCompact ? start : start + 2);
    let length = this.#number;
    if (at < 0 || length < 0 || length > this.#end - at) return GIVEN_UP;
    const pair = isCompact && length > 0 ? (this.#bytes[at++] as number) : 0;
    let keyType = types[isCompact ? pair >> 4 : (this.#bytes[start] as number)] as WireType | 0;
    let valueType = types[isCompact ? pair & 0x0f : (this.#bytes[start + 1] as number)] as WireType | 0;
    if (length > 0) {
      if (keyType === 0 || valueType === 0 || filter?.fitsEntries(keyType, valueType) === false) return GIVEN_UP;
    } else if (plan) {
      keyType = plan.key.wireType;
      valueType = plan.element.wireType;
    } else if (keyType === 0 || valueType === 0) {
      keyType = valueType = 0;
    }
    const keyId = this.#to.ids[keyType] as number;
    const valueId = this.#to.ids[valueType] as number;
    if (length > 0 && (keyId === 0 || valueId === 0)) return GIVEN_UP;
    if (!this.#to.isCompact) {
      this.#outBytes[this.#out++] = keyId;
      this.#outBytes[this.#out++] = valueId;
    }
    this.#writeInt32(length);
    if (this.#to.isCompact && length > 0) this.#outBytes[this.#out++] = (keyId << 4) | valueId;
    for (; length > 0 && at >= 0; length--) {
      at = this.#element(at, keyType, depth, plan?.key, filter?.key);
      if (at >= 0) at = this.#element(at, valueType, depth, plan?.element, filter?.element);
    }
    return at;
  }

  #element(at: number, type: number, depth: number, plan: Plan | undefined, filter: FieldFilter | undefined): number {
    if (isNested(type as WireType)) return this.#nested(at, type, depth, plan, filter);
    return filter ? GIVEN_UP : this.#scalar(at, type);
  }

  #scalar(at: number, type: number): number {
    // Literal cases, so that the engine makes a jump table.
    switch (type) {
      case 2:
        return this.#bool(at);
      case 3: // i8
        return this.#raw(at, 1);
      case 4:
        return this.#double(at);
      case 6:
        return this.#int16(at);
      case 8:
        return this.#int32(at);
      case 10:
        return this.#int64(at, this.#from.isCompact, this.#to.isCompact);
      case 11:
        return this.#binary(at, this.#from.isCompact, this.#to.isCompact);
      case 16: // uuid
        return this.#raw(at, 16);
      default:
        return this.#float(at);
    }
  }

  #bool(at: number): number {
    if (at >= this.#end) return GIVEN_UP;
    const byte = this.#bytes[at] as number;
    if (byte > (this.#from.isCompact ? FALSE : 1)) return GIVEN_UP;
    this.#outBytes[this.#out++] = byte === TRUE ? TRUE : this.#to.isCompact ? FALSE : 0;
    return at + 1;
  }

  #int16(start: number): number {
    const { isCompact } = this.#from;
    const at = isCompact ? this.#readInt32(start) : start + 2;
    if (at < 0 || at > this.#end) return GIVEN_UP;
    const value = isCompact ? unzigzag(this.#number) : this.#view.getInt16(start);
    if ((value << 16) >> 16 !== value) return GIVEN_UP;
    if (this.#to.isCompact) this.#writeInt32(zigzag(value));
    else this.#outView.setInt16((this.#out += 2) - 2, value);
    return at;
  }

  #int32(start: number): number {
    const at = this.#readInt32(start);
    const value = this.#from.isCompact ? unzigzag(this.#number) : this.#number;
    this.#writeInt32(this.#to.isCompact ? zigzag(value) : value);
    return at;
  }

  #int64(start: number, fromCompact: boolean, toCompact: boolean): number {
    const view = this.#view;
    const outView = this.#outView;
    const out = this.#out;
    const at = fromCompact ? readZigzag64(this.#bytes, view, start) : start + 8;
    if (at < 0 || at > this.#end) return GIVEN_UP;
    if (!fromCompact) {
      parts[HIGH_PART] = view.getInt32(start);
      parts[LOW_PART] = view.getInt32(start + 4);
    }
    if (toCompact) {
      this.#out = writeZigzag64(outView, out);
    } else {
      this.#out = out + 8;
      outView.setInt32(out, parts[HIGH_PART] as number);
      outView.setInt32(out + 4, parts[LOW_PART] as number);
    }
    return at;
  }

  #double(at: number): number {
    if (this.#end - at < 8) return GIVEN_UP;
    this.#outView.setFloat64(this.#out, this.#view.getFloat64(at, this.#from.littleEndian), this.#to.littleEndian);
    this.#out += 8;
    return at + 8;
  }

  #float(at: number): number {
    if (this.#end - at < 4) return GIVEN_UP;
    const value = this.#view.getFloat32(at);
    if (Number.isNaN(value)) return GIVEN_UP; // Whether its bits survive depends on the engine's optimiser.
    this.#outView.setFloat32(this.#out, value);
    this.#out += 4;
    return at + 4;
  }

  #binary(start: number, fromCompact: boolean, toCompact: boolean): number {
    // The usual lengths are read and written here, to spare two calls.
    let at = start + (fromCompact ? 1 : 4);
    if (at > this.#end) return GIVEN_UP;
    let length = fromCompact ? (this.#bytes[start] as number) : this.#view.getInt32(start);
    if (fromCompact && length >= 0x80) {
      at = this.#readInt32(start);
      length = this.#number;
    }
    if (at < 0 || length < 0) return GIVEN_UP;
    if (!toCompact) this.#outView.setInt32((this.#out += 4) - 4, length);
    else if (length < 0x80) this.#outBytes[this.#out++] = length;
    else this.#writeInt32(length);
    return this.#raw(at, length);
  }

  #raw(at: number, length: number): number {
    if (length > this.#end - at) return GIVEN_UP;
    const out = this.#out;
    this.#out = out + length;
    if (length <= MAX_LOOPED_BYTES && this.#bytes.length - at - length >= 16) {
      const view = this.#view;
      const outView = this.#outView;
      // Sixteen bytes at a time, past the end if need be, so that most strings take exactly one turn.
      // The loads come first, since after a store to a DataView the engine checks every object again.
      // The columns have a similar loop that also tests for ASCII, and sharing it makes converting 7% slower.
      for (let done = 0; done < length; done = (done + 16) | 0) {
        const from = (at + done) | 0;
        const to = (out + done) | 0;
        const a = view.getInt32(from, true);
        const b = view.getInt32((from + 4) | 0, true);
        const c = view.getInt32((from + 8) | 0, true);
        const d = view.getInt32((from + 12) | 0, true);
        outView.setInt32(to, a, true);
        outView.setInt32((to + 4) | 0, b, true);
        outView.setInt32((to + 8) | 0, c, true);
        outView.setInt32((to + 12) | 0, d, true);
      }
    } else {
      this.#outBytes.set(this.#bytes.subarray(at, at + length), out);
    }
    return at + length;
  }

  /** Reads 32 bits into `#number`: a varint in Compact, and four bytes in Binary. */
  #readInt32(start: number): number {
    const end = this.#end;
    if (!this.#from.isCompact) {
      if (end - start < 4) return GIVEN_UP;
      this.#number = this.#view.getInt32(start);
      return start + 4;
    }
    const bytes = this.#bytes;
    for (let at = start, bits = 0, shift = 0; at < end; shift += 7) {
      const byte = bytes[at++] as number;
      if (shift === 28 && byte > 0x0f) break;
      bits |= (byte & 0x7f) << shift;
      if (byte < 0x80) {
        this.#number = bits;
        return at;
      }
    }
    return GIVEN_UP;
  }

  #writeInt32(bits: number): void {
    if (this.#to.isCompact) {
      this.#out = writeVarint(this.#outBytes, this.#out, bits);
    } else {
      this.#outView.setInt32(this.#out, bits);
      this.#out += 4;
    }
  }
}
