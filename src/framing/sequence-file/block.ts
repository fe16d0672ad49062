/**
 * The blocks of a block-compressed SequenceFile. A block is a count of records, and four compressed buffers: the
 * lengths of the keys, the keys, the lengths of the values, and the values.
 * @module
 */

import type { Expander } from "../../compression/format.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { matches } from "../../wire/peek.ts";
import { expandPart } from "../record-compression.ts";
import type { Column } from "./header.ts";
import { takeVint } from "./writables.ts";

/** Of a block, both stored and expanded. Hadoop closes a block at 1,000,000 bytes unless it is configured otherwise. */
const MAX_BLOCK_BYTES = 2 ** 27;

const bufferNames = ["key lengths", "keys", "value lengths", "values"];

/** The records of one block. All its lengths are checked before the first record is given. */
export class Block {
  /** The offset of its sync mark. */
  readonly start: number;
  readonly #column: Column;
  readonly #contents: ByteInput;
  #recordsLeft: number;

  /** Reads the block that follows a sync mark. The input may have moved part of the way when it throws. */
  constructor(input: ByteInput, start: number, columns: readonly Column[], expand: Expander, maxFrameBytes: number) {
    const maxBytes = Math.max(MAX_BLOCK_BYTES, maxFrameBytes);
    const tooLong = (): Fault => {
      const reason = `the block is longer than ${maxBytes} bytes; a higher maxFrameBytes allows that`;
      return new Fault("size-limit", reason, start);
    };
    const count = takeVint(input);
    if (count < 0) throw new Fault("negative-size", `the block has ${count} records`, start);
    const stored = bufferNames.map((name) => {
      const length = takeVint(input);
      if (length < 0) throw new Fault("negative-size", `the block's ${name} have the length ${length}`, start);
      if (input.offset + length - start > maxBytes) throw tooLong();
      return { name, offset: input.offset, bytes: input.bytes.subarray(input.take(length), input.position) };
    });
    let room = maxBytes;
    const buffers = stored.map(({ name, offset, bytes }) => {
      const plain = expandPart(expand, bytes, room, `the block's ${name}`, offset);
      if (!plain) throw tooLong();
      room -= plain.length;
      return new ByteInput(plain);
    });
    columns.forEach((column, index) => {
      const [lengths, contents] = buffers.slice(2 * index) as [ByteInput, ByteInput];
      if (matches(lengths, () => fitsLengths(column, count, lengths, contents))) return;
      throw new Fault("invalid-data", `the block's ${column.name}s do not match their count and lengths`, start);
    });
    const index = columns.findIndex(({ holdsRecord }) => holdsRecord);
    this.start = start;
    this.#column = columns[index] as Column;
    this.#contents = buffers[2 * index + 1] as ByteInput;
    this.#contents.position = 0;
    this.#recordsLeft = count;
  }

  /** The next record's bytes, or `undefined` after the last. */
  next(): Uint8Array | undefined {
    if (this.#recordsLeft === 0) return undefined;
    this.#recordsLeft--;
    const contents = this.#contents;
    const length = this.#column.writable?.takeLength(contents) as number;
    return contents.bytes.subarray(contents.take(length), contents.position);
  }
}

function fitsLengths({ writable }: Column, count: number, lengths: ByteInput, contents: ByteInput): boolean {
  for (let index = 0; index < count; index++) {
    const end = contents.position + takeVint(lengths);
    const length = writable ? writable.takeLength(contents) : end - contents.position;
    if (length < 0 || contents.position + length !== end) return false;
    contents.take(length);
  }
  return lengths.position === lengths.end && contents.position === contents.end;
}
