import { Deflater } from "../../compression/deflater.ts";
import { inflate } from "../../compression/inflate.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";

/** A way to compress the payload of a THeader frame. Neither function may keep or change the bytes it is given. */
export interface HeaderTransform {
  /** Its number on the wire: 1 for zlib, 3 for snappy and 5 for zstd. */
  readonly id: number;
  compress(bytes: Uint8Array): Uint8Array;
  /** Throws a `RangeError` instead of making more than `maxBytes`, and any other error for damaged data. */
  decompress(bytes: Uint8Array, maxBytes: number): Uint8Array;
}

/** The transform that every THeader peer knows, and that a reader needs no option for. */
export const zlibTransform: HeaderTransform = {
  id: 1,
  compress(bytes) {
    const deflater = new Deflater("zlib");
    deflater.write(bytes);
    deflater.finish();
    return deflater.output.take();
  },
  decompress(bytes, maxBytes) {
    const output = new ByteOutput();
    try {
      // An input that has ended never asks for more.
      for (const piece of inflate(new ByteInput(bytes), "zlib") as Iterable<Uint8Array>) {
        if (output.position + piece.length > maxBytes) throw new RangeError(`it holds more than ${maxBytes} bytes`);
        output.writeBytes(piece);
      }
    } catch (error) {
      throw error instanceof Fault ? new Error(error.reason) : error;
    }
    return output.take();
  },
};
