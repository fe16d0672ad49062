/**
 * THeader's zstd transform, in WebAssembly.
 * @module
 */

import { compress, decompress, init } from "@bokuweb/zstd-wasm";
import { describeValue } from "../../wire/text.ts";
import type { HeaderTransform } from "./transform.ts";

export interface ZstdOptions {
  /** From 1 (fastest) to 22 (smallest). @default 3 */
  readonly level?: number | undefined;
}

const MAGIC = 0xfd2fb528;
/** The module's memory is 2 GiB, and it does not notice when an allocation fails. */
const MAX_BYTES = 2 ** 29;
/** The library reports errors only as numbers within a message. */
const OUTPUT_TOO_SMALL = -70;
const reasons: Readonly<Record<number, string>> = {
  [-22]: "its checksum does not match",
  [-32]: "it needs a dictionary",
  [-72]: "it is cut off, or other bytes follow it",
  [OUTPUT_TOO_SMALL]: "it holds more than it declares",
};

let loaded: Promise<void> | undefined;

/** Gives the transform, which writes one zstd frame with its content size. The WebAssembly is loaded only once. */
export async function loadZstd({ level = 3 }: ZstdOptions = {}): Promise<HeaderTransform> {
  if (!Number.isInteger(level) || level < 1 || level > 22) {
    throw new RangeError(`The option level is ${describeValue(level)}, expected a whole number from 1 to 22`);
  }
  await (loaded ??= init());
  return {
    id: 5,
    compress: (bytes) => compress(withinMemory(bytes, bytes.length), level),
    decompress: decompressFrame,
  };
}

function decompressFrame(bytes: Uint8Array, maxBytes: number): Uint8Array {
  // The library allocates whatever size is declared, and caps only a frame that declares none.
  const declared = declaredSize(bytes);
  if (declared !== undefined && declared > maxBytes) throw new RangeError(`it holds ${declared} bytes`);
  for (let room = declared ?? Math.min(2 ** 20, maxBytes); ; room = Math.min(4 * room, maxBytes)) {
    withinMemory(bytes, Math.max(room, bytes.length));
    try {
      return decompress(bytes, { defaultHeapSize: room });
    } catch (cause) {
      const code = Number(/-\d+$/.exec((cause as Error).message)?.[0]);
      if (code !== OUTPUT_TOO_SMALL || declared !== undefined) {
        throw new Error(reasons[code] ?? `it is damaged (zstd error ${-code})`, { cause });
      }
      if (room === maxBytes) throw new RangeError(`it holds more than ${maxBytes} bytes`);
    }
  }
}

function withinMemory(bytes: Uint8Array, size: number): Uint8Array {
  if (size > MAX_BYTES) throw new Error(`zstd takes at most ${MAX_BYTES} bytes at a time`);
  return bytes;
}

/** The content size in the frame's header (RFC 8878, 3.1.1.1), if it has one. */
function declaredSize(bytes: Uint8Array): number | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length < 6 || view.getUint32(0, true) !== MAGIC) throw new Error("it is not a zstd frame");
  const descriptor = view.getUint8(4);
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const dictionaryIdBytes = (1 << (descriptor & 3)) >> 1;
  const start = (isSingleSegment ? 5 : 6) + dictionaryIdBytes;
  const width = descriptor >> 6 === 0 ? Number(isSingleSegment) : 1 << (descriptor >> 6);
  if (start + width > bytes.length) throw new Error("it is cut off");
  if (descriptor & 0x08) throw new Error("its header sets a reserved bit");
  if (width === 0) return undefined;
  const size = bytes.subarray(start, start + width).reduceRight((sum, byte) => sum * 256 + byte, 0);
  return width === 2 ? size + 256 : size;
}
