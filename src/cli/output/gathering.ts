import type { Drain } from "../../io/sink.ts";
import { ignore } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";

/**
 * Joins short chunks, since a write for each of many small files costs more than decoding them. Bytes are held until
 * more come, so it is only for work that never waits for its input.
 * @param drain A file or pipe, which is done with a chunk once its write resolves.
 */
export function gathering(drain: Drain): Drain {
  const held = new ByteOutput();
  const send = async (): Promise<void> => {
    const chunk = held.bytes.subarray(0, held.position);
    held.position = 0;
    if (chunk.length > 0) await drain.write(chunk);
  };
  return {
    ...drain,
    async write(chunk) {
      if (held.position + chunk.length > CHUNK_BYTES) await send();
      if (held.position === 0 && chunk.length > CHUNK_BYTES / 2) await drain.write(chunk);
      else held.writeBytes(chunk);
    },
    async close() {
      await send();
      await drain.close();
    },
    async abort(reason) {
      await send().catch(ignore); // The records before an error leave before it does.
      await drain.abort(reason);
    },
  };
}
