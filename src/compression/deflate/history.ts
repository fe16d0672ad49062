/** How far back deflate's matches reach. */
export const HISTORY_BYTES = 32_768;

/** A copy of as much of the end of `older` and `newer` together as a match can reach. */
export function lastBytes(older: Uint8Array, newer: Uint8Array): Uint8Array {
  const history = new Uint8Array(Math.min(older.length + newer.length, HISTORY_BYTES));
  const keptBytes = Math.max(history.length - newer.length, 0);
  history.set(older.subarray(older.length - keptBytes));
  history.set(newer.subarray(-HISTORY_BYTES), keptBytes);
  return history;
}
