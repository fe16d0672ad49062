/**
 * Writes zstd with the runtime's own library where it has one (Node 22.15 and later), and otherwise with our encoder.
 * @module
 */

import { ByteOutput } from "../../wire/byte-output.ts";
import type { Compressor } from "../compressor.ts";
import { levelOption } from "../format.ts";
import { nativeZlib } from "../native.ts";
import { encodeWhole, StreamEncoder } from "./encoder.ts";
import { ZSTD_LEVELS } from "./header.ts";

/** libzstd's numbers for its parameters. */
const Parameter = { level: 100, checksum: 201 } as const;

/** One frame that declares its size and has no checksum, as THeader, Parquet and Hadoop expect. */
export function compressZstd(bytes: Uint8Array, level?: number): Uint8Array {
  const checked = levelOption(level, ZSTD_LEVELS);
  const options = { params: { [Parameter.level]: checked }, pledgedSrcSize: bytes.length };
  const frame = nativeZlib()?.zstdCompressSync?.(bytes, options);
  return frame ? new Uint8Array(frame) : encodeWhole(bytes, checked);
}

/** Writes a stream as one frame with a checksum. */
export function createCompressor(level?: number): Compressor {
  const checked = levelOption(level, ZSTD_LEVELS);
  const params = { [Parameter.level]: checked, [Parameter.checksum]: 1 };
  const stream = nativeZlib()?.createZstdCompress?.({ params, chunkSize: 2 ** 17 });
  return stream ? nativeCompressor(stream as NativeStream) : new StreamEncoder(checked);
}

type Done = (error?: unknown) => void;

interface NativeStream {
  on(event: "data", listener: (chunk: Uint8Array) => void): void;
  on(event: "error" | "end", listener: Done): void;
  write(bytes: Uint8Array, done: Done): void;
  flush(done: Done): void;
  end(): void;
  read(): unknown;
}

function nativeCompressor(stream: NativeStream): Compressor {
  const output = new ByteOutput();
  let fail: Done | undefined;
  stream.on("data", (chunk) => output.writeBytes(chunk));
  stream.on("error", (error) => fail?.(error));
  async function run(step: (done: Done) => void): Promise<void> {
    await new Promise<void>((resolve, reject) => {
      fail = reject;
      step((error) => (error ? reject(error) : resolve()));
    });
    while (stream.read() !== null); // Output that is still queued reaches the listener now.
  }
  return {
    output,
    write: (bytes) => run((done) => stream.write(bytes, done)),
    flush: () => run((done) => stream.flush(done)),
    finish: () =>
      run((done) => {
        stream.on("end", done);
        stream.end();
      }),
  };
}
