import type { Drain } from "../../io/sink.ts";
import { ignore } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";

/** How long bytes wait for more, so that the few lines of a selective `--where` do not wait for the last file. */
const MAX_HOLD_MS = 100;

/**
 * Joins short chunks, since a write for each of many small files costs more than decoding them.
 * @param drain A file or pipe, which is done with a chunk once its write resolves.
 */
export function gathering(drain: Drain): Drain {
  const held = new ByteOutput();
  let timer: NodeJS.Timeout | undefined;
  /** The last write that the timer began. If it failed, the next call fails too. */
  let timedWrite: Promise<void> | undefined;

  async function send(): Promise<void> {
    clearTimeout(timer);
    timer = undefined;
    const chunk = held.bytes.subarray(0, held.position);
    held.position = 0;
    if (chunk.length > 0) await drain.write(chunk);
  }

  async function sendRest(): Promise<void> {
    await timedWrite;
    await send();
  }

  return {
    ...drain,
    async write(chunk) {
      if (timedWrite) await timedWrite;
      if (held.position + chunk.length > CHUNK_BYTES) await send();
      if (chunk.length === 0) return;
      if (held.position === 0 && chunk.length > CHUNK_BYTES / 2) return drain.write(chunk);
      held.writeBytes(chunk);
      timer ??= setTimeout(() => (timedWrite = send()).catch(ignore), MAX_HOLD_MS);
    },
    async close() {
      await sendRest();
      await drain.close();
    },
    async abort(reason) {
      await sendRest().catch(ignore); // The records before an error leave before it does.
      await drain.abort(reason);
    },
  };
}
