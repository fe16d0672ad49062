/** Anything that gives items on demand and can be told to stop. */
export interface Supply<T> {
  /** Gives the next item, or `undefined` at the end. Only one call may be pending at a time. */
  next(): Promise<T | undefined>;
  /** Tells the origin that no more is wanted, and lets go of it. Never rejects, and does not wait on a stalled origin. */
  cancel(reason?: unknown): Promise<void>;
  /** Lets go of the origin, which others may then carry on reading. */
  release(): void;
}
