import { expect, test } from "vitest";
import { MAX_TEXT_BYTES, TaskSize } from "../../src/cli/parallel/task-size.ts";

test("tasks shrink at once for input that grows far, and recover after it", () => {
  const size = new TaskSize(2);
  const usual = size.usual;
  size.learn(1000, 1_000_000);
  expect(size.usual).toBeLessThan(size.largest);
  expect(1000 * size.largest).toBeLessThan(MAX_TEXT_BYTES);
  for (let task = 0; task < 10; task++) size.learn(1000, 2000);
  expect(size.usual).toBe(usual);
});

test("input that gives no text, or is empty, leaves the size finite", () => {
  const size = new TaskSize(2);
  size.learn(0, 0);
  expect(size.tasksPerWorker).toBe(1);
  for (let task = 0; task < 2000; task++) size.learn(1000, 0);
  expect([size.usual, size.largest, size.tasksPerWorker]).toEqual([2 ** 20, 2 ** 20, 3]);
});
