/** The largest zstd window or xz dictionary. The tools' own presets ask for at most 128 MiB. */
export const MAX_WINDOW_BYTES = 2 ** 28;

/** A window up to this size is kept for the next stream. */
const SMALL_BYTES = 2 ** 20;

/** The recent output of a decoder, which later matches copy from. It is a ring that starts small. */
export class Window {
  bytes = new Uint8Array(0);
  view = new DataView(this.bytes.buffer);
  /** The index of the next byte to write. */
  position = 0;
  /** Where the older output ends since the ring last wrapped, or 0 if it has not. */
  wrappedAt = 0;
  /** How far back a match may reach. */
  reach = 0;

  get isSmall(): boolean {
    return this.bytes.length <= SMALL_BYTES;
  }

  /** Forgets the output so far. */
  restart(reach: number): void {
    this.reach = reach;
    this.position = this.wrappedAt = 0;
  }

  /** Makes room for `count` bytes in a row that hold nothing within reach. A decoder always passes the same count. */
  makeRoom(count: number): void {
    const needed = this.position + count;
    if (needed <= this.bytes.length) return;
    const fullBytes = this.reach + 2 * count;
    if (this.bytes.length >= fullBytes) {
      this.wrappedAt = this.position;
      this.position = 0;
      return;
    }
    // Fresh memory costs only once it is touched, so the second step is to the full size.
    const bytes = new Uint8Array(needed <= SMALL_BYTES ? SMALL_BYTES : Math.max(fullBytes, needed));
    bytes.set(this.bytes.subarray(0, this.position));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  /** Writes at `to` the `length` bytes that begin `distance` before it, which the caller has checked is in reach. */
  copyMatch(to: number, distance: number, length: number): void {
    const { bytes } = this;
    const older = Math.min(Math.max(distance - to, 0), length);
    if (older > 0) bytes.copyWithin(to, this.wrappedAt + to - distance, this.wrappedAt + to - distance + older);
    repeat(bytes, to + older, distance, length - older);
  }
}

/** Copies `length` bytes from `distance` back. Where the two overlap, the bytes repeat. */
export function repeat(bytes: Uint8Array, start: number, distance: number, length: number): void {
  const end = start + length;
  const from = start - distance;
  if (length < 32) for (let to = start; to < end; to++) bytes[to] = bytes[to - distance] as number;
  else for (let to = start; to < end; to += to - from) bytes.copyWithin(to, from, Math.min(to, from + end - to));
}
