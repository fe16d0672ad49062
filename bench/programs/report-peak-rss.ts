/**
 * Preloaded into a process, writes its peak resident size in bytes to descriptor 3 as it exits.
 * @module
 */

import { readFileSync, writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

function peakKibibytes(): number {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  // On Linux, maxRSS starts at the size of the parent.
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1]);
}

if (isMainThread) process.on("exit", () => writeSync(3, `${peakKibibytes() * 1024}`));
