/**
 * IDL and configuration from the disk. The files are few and small, and reading them synchronously is several times
 * quicker than a round of the thread pool for each.
 * @module
 */

import { closeSync, openSync, readSync, realpathSync, statSync } from "node:fs";
import type { FileHost } from "../idl/file-set.ts";
import { type IdlLimits, idlLimit } from "../idl/limits.ts";
import { naming } from "./paths.ts";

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
    const chunks: Uint8Array[] = [];
    for (let length = 0; length <= maxBytes; ) {
      const chunk = Buffer.allocUnsafe(65_536);
      const count = readSync(descriptor, chunk);
      if (count === 0) break;
      chunks.push(chunk.subarray(0, count));
      length += count;
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw naming(path, error);
  } finally {
    closeSync(descriptor);
  }
}
