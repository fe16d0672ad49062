import type { Drain } from "../io/sink.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";

/** Compresses one stream into `output`, which its caller empties. */
export interface Compressor {
  readonly output: ByteOutput;
  write(bytes: Uint8Array): void | Promise<void>;
  /** Afterwards a reader can expand all that was written. It adds nothing if nothing is new. */
  flush(): void | Promise<void>;
  finish(): void | Promise<void>;
}

/** A drain that compresses into `drain`. The compressor is created when it is first needed. */
export function compressing(drain: Drain, create: () => Compressor | Promise<Compressor>): Drain {
  let compressor: Compressor | undefined;
  async function run(step: (compressor: Compressor) => void | Promise<void>): Promise<void> {
    compressor ??= await create();
    await step(compressor);
    if (compressor.output.position > 0) await drain.write(compressor.output.take());
  }
  return {
    async write(chunk) {
      for (let start = 0; start < chunk.length; start += CHUNK_BYTES) {
        await run((compressor) => compressor.write(chunk.subarray(start, start + CHUNK_BYTES)));
      }
    },
    async flush() {
      await run((compressor) => compressor.flush());
      await drain.flush?.();
    },
    async close() {
      await run((compressor) => compressor.finish());
      await drain.close();
    },
    abort: (reason) => drain.abort(reason),
    watch: (listener) => drain.watch?.(listener),
  };
}
