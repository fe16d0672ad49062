/**
 * Finds the places where reading can begin in the middle of a stream, without reading what comes before them.
 * @module
 */

/** How one stream marks those places. Its header, and then its bytes from one place to another, are a valid stream. */
export interface Restarts {
  /** What the stream begins with, before any frame. It may be empty. */
  readonly header: Uint8Array;
  /** Bytes that occur only between frames. */
  readonly mark: Uint8Array;
  /** Whether the place is after the mark, as a line begins after a line break. Otherwise it is at the mark's start. */
  readonly followsMark: boolean;
}

/** The index of the first place at or after `from`, or `undefined` if the bytes hold no whole mark for one. */
export function findRestart(bytes: Uint8Array, from: number, { mark, followsMark }: Restarts): number | undefined {
  const lead = followsMark ? mark.length : 0;
  const index = indexOfMark(bytes, mark, Math.max(0, from - lead));
  return index < 0 ? undefined : index + lead;
}

/** The index of the first whole `mark` at or after `from`, or -1. */
export function indexOfMark(bytes: Uint8Array, mark: Uint8Array, from: number): number {
  // The search is for the last byte, since a sync mark begins with bytes that are common in data.
  const last = mark.length - 1;
  for (let end = from + last; (end = bytes.indexOf(mark[last] as number, end)) >= 0; end++) {
    let matched = 0;
    while (matched < last && bytes[end - last + matched] === mark[matched]) matched++;
    if (matched === last) return end - last;
  }
  return -1;
}
