/**
 * IDL and configuration from the disk. The files are few and small, and reading them synchronously is several times
 * quicker than a round of the thread pool for each.
 * @module
 */

import { closeSync, fstatSync, openSync, readSync, realpathSync, statSync } from "node:fs";
import type { FileHost } from "../../idl/file-set.ts";
import { type IdlLimits, idlLimit } from "../../idl/limits.ts";
import { naming } from "../paths.ts";

export function diskHost(limits: IdlLimits = {}): FileHost {
  const maxBytes = idlLimit("maxIdlBytes", limits);
  return {
    identify(path) {
      try {
        return statSync(path, { throwIfNoEntry: false })?.isFile() ? realpathSync.native(path) : undefined;
      } catch {
        return undefined; // Such as a name that is too long, or a file where a folder should be.
      }
    },
    read: (path) => readPastLimit(path, maxBytes),
  };
}

/** Stops soon after `maxBytes`, so that a huge or endless file can be refused by its length. */
export function readPastLimit(path: string, maxBytes: number): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const { size } = fstatSync(descriptor);
    const chunks: Uint8Array[] = [];
    for (let length = 0; length <= maxBytes; ) {
      // A pipe has no size, and the read that finds the end of a file needs little room.
      const chunk = Buffer.allocUnsafe(Math.min(Math.max(size - length, 4000), maxBytes + 1));
      const count = readSync(descriptor, chunk);
      if (count === 0) break;
      chunks.push(chunk.subarray(0, count));
      length += count;
    }
    return chunks.length === 1 ? (chunks[0] as Uint8Array) : Buffer.concat(chunks);
  } catch (error) {
    throw naming(path, error);
  } finally {
    closeSync(descriptor);
  }
}
