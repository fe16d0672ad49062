import { readFileSync } from "node:fs";

/** The most memory that this process has held so far. */
export function peakRssBytes(): number {
  if (process.platform !== "linux") return 1024 * process.resourceUsage().maxRSS;
  // On Linux, maxRSS starts at the size of the parent.
  return 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1]);
}
