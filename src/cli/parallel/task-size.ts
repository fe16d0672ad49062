/**
 * How much input makes a task. A worker holds all the output of its task, and compression, defaults and long names can
 * make that thousands of times the size of the input. So tasks are sized by the output that earlier ones gave.
 * @module
 */

/** A worker gives up a task whose text grows past this, and the main thread decodes it as a stream. */
export const MAX_TEXT_BYTES = 12 * 2 ** 20;
/** Long enough that handing a task over costs little, and short enough that its output takes little memory. */
const USUAL_OUTPUT_BYTES = 3 * 2 ** 20;
export const MAX_TASK_BYTES = 2 ** 20;
/** One being decoded, one waiting for the worker, and one waiting for its turn to be written. */
const TASKS_PER_WORKER = 3;

export class TaskSize {
  /** How many tasks may be under way for each worker. It is one for as long as their size is only a guess. */
  tasksPerWorker = 1;
  /** The bytes of output that a byte of input is expected to give. */
  #growth: number;

  constructor(expectedGrowth: number) {
    this.#growth = expectedGrowth;
  }

  /** The bytes of input that a task should have. */
  get usual(): number {
    return Math.ceil(Math.min(USUAL_OUTPUT_BYTES / this.#growth, MAX_TASK_BYTES));
  }

  /** The bytes of input that a task may have, to spare cutting a file. */
  get largest(): number {
    return Math.min(MAX_TEXT_BYTES / 2 / this.#growth, MAX_TASK_BYTES);
  }

  /** The expectation rises at once but falls by halves, since a task that is too large is wasted. */
  learn(inputBytes: number, outputBytes: number): void {
    if (inputBytes === 0) return;
    this.#growth = Math.max(outputBytes / inputBytes, this.#growth / 2);
    this.tasksPerWorker = TASKS_PER_WORKER;
  }
}
