import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { naming } from "../../node/paths.ts";

const CHUNKS_PER_TURN = 16;

/** Its errors name the file, which Node's for a folder does not. */
export function readWholeFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw naming(path, error);
  }
}

/**
 * A command has nothing else to do meanwhile, and blocking reads into one buffer cost a fifth of `openFile`'s.
 * A chunk is good until the next is asked for.
 */
export async function* readRegularFile(path: string, start: number, end: number): AsyncGenerator<Uint8Array> {
  const fd = openSync(path, "r");
  const buffer = new Uint8Array(Math.min(end - start, CHUNK_BYTES));
  try {
    for (let position = start, count = 1; position < end; count++) {
      const length = readSync(fd, buffer, 0, Math.min(end - position, buffer.length), position);
      if (length === 0) return;
      position += length;
      yield buffer.subarray(0, length);
      if (count % CHUNKS_PER_TURN === 0) await new Promise(setImmediate); // For the progress bar and Ctrl-C.
    }
  } catch (error) {
    throw naming(path, error);
  } finally {
    closeSync(fd);
  }
}
