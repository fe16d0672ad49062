import type { Expander } from "../../compression/format.ts";
import { ignore } from "../../io/source.ts";
import { ByteInput, copyBytes, NEED_MORE } from "../../wire/byte-input.ts";
import { Fault, overLimit } from "../../wire/fault.ts";
import { hasByteAhead, peekByte, startsWith } from "../../wire/peek.ts";
import type { Deframer, Frame, Framer, FramingOptions } from "../format.ts";
import { frameTooLong } from "../framed.ts";
import { expandPart } from "../record-compression.ts";
import { indexOfMark } from "../restarts.ts";
import { Block } from "./block.ts";
import { continuingFramer } from "./framer.ts";
import { type Column, codecNamed, columnsOf, type Header, MAGIC, MARK_BYTES, takeHeader } from "./header.ts";
import { takeInt32 } from "./writables.ts";

/** The longest length that stands before the contents of a key or value. */
const MAX_PREFIX_BYTES = 9;

/** A header, and what follows from it. */
interface Layout extends Header {
  readonly columns: readonly [key: Column, value: Column];
  /** Set once the codec has been loaded. */
  expand?: Expander;
}

/** Reads a SequenceFile, or several that have been joined end to end. It holds one record or block at a time. */
export class SequenceFileDeframer implements Deframer {
  pending: Promise<void> | undefined;
  skippedBytes = 0;
  readonly #input: ByteInput;
  readonly #maxFrameBytes: number;
  #layout: Layout | undefined;
  #block: Block | undefined;
  /** What is being read, for the error if the input ends inside it. */
  #part = "";
  /** The offset of the part that was last found damaged. */
  #damageStart = 0;

  constructor(input: ByteInput, { maxFrameBytes }: FramingOptions) {
    this.#input = input;
    this.#maxFrameBytes = maxFrameBytes;
  }

  next(): Frame | undefined {
    const input = this.#input;
    for (;;) {
      const frame = this.#nextInBlock();
      if (frame || !hasByteAhead(input)) return frame;
      if (this.pending) throw NEED_MORE;
      const start = input.offset;
      try {
        const record = this.#readPart(start);
        if (record) return record;
      } catch (error) {
        input.rewindTo(start);
        this.#damageStart = start;
        if (!(error instanceof Fault && error.code === "truncated")) throw error;
        throw new Fault("truncated", `the input ends inside ${this.#part}`, error.offset);
      }
    }
  }

  /** Moves to the next sync mark, or to the end if there is none. */
  recover(): boolean {
    const input = this.#input;
    if (!this.#layout) return false;
    if (input.offset === this.#damageStart) input.position++;
    const index = indexOfMark(input.bytes.subarray(0, input.filled), this.#layout.mark, input.position);
    if (index < 0 && !input.ended) {
      input.position = Math.max(input.position, input.filled - MARK_BYTES);
      throw NEED_MORE;
    }
    input.position = index < 0 ? input.filled : index;
    this.skippedBytes = input.offset - this.#damageStart;
    return true;
  }

  createAppender(options: FramingOptions): Framer | undefined {
    return this.#layout && continuingFramer(this.#layout, options);
  }

  #nextInBlock(): Frame | undefined {
    const payload = this.#block?.next();
    if (payload) return this.#frameOf((this.#block as Block).start, payload.length, payload);
    this.#block = undefined;
    return undefined;
  }

  #frameOf(start: number, length: number, payload?: Uint8Array): Frame {
    const isVoid = length === 0 && this.#layout?.columns.some((each) => each.holdsRecord && each.writable?.mayBeVoid);
    return { start, length, payload, isVoid };
  }

  /** Reads a header, a sync mark, a block or a record. Only a record gives a frame. */
  #readPart(start: number): Frame | undefined {
    const input = this.#input;
    const layout = this.#layout;
    this.#part = layout?.hasBlocks ? "a block" : "a record";
    // As a record's length, the magic number would be over a gigabyte.
    if (!layout || startsWith(input, MAGIC)) return void this.#readHeader(start);
    if (!layout.hasBlocks && peekByte(input, 0) !== 0xff) return this.#readRecord(layout, start);

    if (!layout.hasBlocks) this.#part = "a sync mark";
    if (!startsWith(input, layout.mark)) {
      throw new Fault("invalid-data", "the sync mark is not the one in the SequenceFile's header", start);
    }
    input.position += MARK_BYTES;
    if (layout.hasBlocks) {
      this.#block = new Block(input, start, layout.columns, layout.expand as Expander, this.#maxFrameBytes);
    }
    return undefined;
  }

  #readHeader(start: number): void {
    this.#part = "the SequenceFile's header";
    this.#layout = undefined;
    const header = takeHeader(this.#input);
    const codec = header.codecClass === undefined ? undefined : codecNamed(header.codecClass, start);
    const layout: Layout = (this.#layout = { ...header, columns: columnsOf(header, start) });
    this.pending = codec?.loadExpander().then((expand) => {
      layout.expand = expand;
      this.pending = undefined;
    });
    this.pending?.catch(ignore); // A file without records never waits for it.
  }

  #readRecord({ columns: [key, value], expand }: Layout, start: number): Frame {
    const input = this.#input;
    const maxFrameBytes = this.#maxFrameBytes;
    const length = takeInt32(input);
    const keyLength = takeInt32(input);
    if (keyLength < 0 || keyLength > length) {
      throw new Fault("invalid-data", `the record's length is ${length}, and that of its key is ${keyLength}`, start);
    }
    if (length > maxFrameBytes) throw frameTooLong(length, maxFrameBytes, start);
    const keyStart = input.take(length);
    const valueStart = keyStart + keyLength;
    const end = input.position;
    const keyContents = contentsOf(key, input, keyStart, valueStart, start);
    if (!expand) {
      const valueContents = contentsOf(value, input, valueStart, end, start);
      // Only an empty value follows a key that holds the record.
      input.position = key.holdsRecord ? keyContents : valueContents;
      return this.#frameOf(start, end - input.position);
    }

    const stored = input.bytes.subarray(valueStart, end);
    const plain = expandPart(expand, stored, maxFrameBytes, "the value", input.base + valueStart);
    if (!plain) throw overLimit("the decompressed value", "maxFrameBytes", maxFrameBytes, start);
    const valueContents = contentsOf(value, new ByteInput(plain), 0, plain.length, start);
    const payload = key.holdsRecord ? copyBytes(input.bytes, keyContents, valueStart) : plain.subarray(valueContents);
    input.position = end;
    return this.#frameOf(start, payload.length, payload);
  }
}

/**
 * The index of the contents of the key or value from `start` to `end`. Its own length must agree with those bounds,
 * which is how a damaged length is noticed.
 */
function contentsOf({ name, writable }: Column, input: ByteInput, start: number, end: number, offset: number): number {
  if (!writable) return start;
  // A short one is read apart, so that its length cannot reach into bytes that may not have arrived.
  const isShort = writable.holdsBytes && end - start < MAX_PREFIX_BYTES;
  const source = isShort ? new ByteInput(input.bytes.subarray(0, end)) : input;
  source.position = start;
  try {
    if (writable.takeLength(source) === end - source.position) return source.position;
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
  }
  const reason = `the ${name} does not fill the ${end - start} bytes that the record's lengths give it`;
  throw new Fault("invalid-data", reason, offset);
}
