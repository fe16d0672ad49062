import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Progress } from "../../src/cli/output/progress.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const erase = "\r\x1b[K";

function shownAfter(ms, total, columns) {
  const writes = [];
  const progress = new Progress(total, { columns, write: (text) => writes.push(text) });
  Object.assign(progress, { bytes: 25e6, records: 1234 });
  vi.advanceTimersByTime(ms);
  progress.stop();
  vi.advanceTimersByTime(1000);
  return writes.slice(-2);
}

test.for([
  [1e8, 80, " 25% [#####---------------]  1,234 records  25.0 MB  12.5 MB/s  0:06 left"],
  [1e8, 45, " 25% [#####---------------]  1,234 records"],
  [undefined, 80, "1,234 records  25.0 MB  12.5 MB/s"],
])("shows %s bytes in %s columns, and erases itself", ([total, columns, line]) => {
  expect(shownAfter(2000, total, columns)).toEqual([erase + line, erase]);
});

test("short work shows nothing", () => {
  expect(shownAfter(400, 1e8, 80)).toEqual([]);
});
