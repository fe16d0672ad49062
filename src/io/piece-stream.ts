import { readableOf } from "./pair.ts";
import { type Bytes, ignore } from "./source.ts";

export interface PieceStream {
  readonly stream: ReadableStream<Bytes>;
  /** Passes over the pieces that nobody has read. If there were any, the stream fails instead of ending short. */
  leave(): Promise<void>;
}

/**
 * Part of a stream as a stream of its own, which never holds up its parent.
 * @param readPiece Gives bytes that are good until its next call, and `undefined` after the last.
 */
export function pieceStream(readPiece: () => Promise<Uint8Array | undefined>): PieceStream {
  let pending: Promise<Bytes | undefined> | undefined;
  let leaving: Promise<void> | undefined;
  let ended = false;
  let cutShort = false;
  async function nextPiece(): Promise<Uint8Array | undefined> {
    const piece = ended ? undefined : await readPiece();
    ended = piece === undefined;
    return piece;
  }
  async function next(): Promise<Bytes | undefined> {
    if (!leaving) return (pending = nextPiece().then((piece) => piece?.slice()));
    await leaving;
    if (cutShort) throw new TypeError("The reader has moved past these bytes");
    return undefined;
  }
  async function leave(): Promise<void> {
    await pending;
    while (await nextPiece()) cutShort = true;
  }
  return { stream: readableOf({ next, cancel: async () => {}, release: ignore }), leave: () => (leaving ??= leave()) };
}
