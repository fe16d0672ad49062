/**
 * Preloaded into a process, writes its peak resident size in bytes to descriptor 3 as it exits.
 * @module
 */

import { writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { peakRssBytes } from "../support/memory.ts";

if (isMainThread) process.on("exit", () => writeSync(3, `${peakRssBytes()}`));
