import { allocateUncleared } from "../wire/native.ts";

/** A shorter piece costs less to copy than to write by itself. */
export const MIN_LONE_BYTES = 2 ** 16;

const MAX_JOINED_BYTES = 2 ** 20;

/** Copies neighbouring pieces into one buffer, except for those that stand alone, which are passed on as they are. */
export function joinPieces(pieces: readonly Uint8Array[], standsAlone: (piece: Uint8Array) => boolean): Uint8Array[] {
  const joined: Uint8Array[] = [];
  for (let start = 0, end = 0; start < pieces.length; start = end) {
    let length = 0;
    while (end < pieces.length && length < MAX_JOINED_BYTES && !standsAlone(pieces[end] as Uint8Array))
      length += (pieces[end++] as Uint8Array).length;
    if (end === start) joined.push(pieces[end++] as Uint8Array);
    else if (length > 0) joined.push(concat(pieces.slice(start, end)));
  }
  return joined;
}

export const lengthOf = (pieces: readonly Uint8Array[]): number => pieces.reduce((sum, piece) => sum + piece.length, 0);

export function concat(pieces: readonly Uint8Array[]): Uint8Array {
  const whole = allocateUncleared(lengthOf(pieces));
  let at = 0;
  for (const piece of pieces) {
    if (piece.length > 0) whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}
