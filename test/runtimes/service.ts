import { t } from "thriftstream";

export const Note = t.struct("Note", {
  id: t.required(1, t.i64),
  text: t.optional(2, t.string),
  scores: t.optional(3, t.map(t.string, t.list(t.double))),
  blob: t.optional(4, t.binary),
});

export const Refused = t.exception("Refused", { why: t.required(1, t.string) });

export const Notes = t.service("Notes", {
  shout: { args: { note: t.required(1, Note) }, returns: Note, throws: { refused: t.optional(1, Refused) } },
});

export const NOTE_COUNT = 2000;

export const noteAt = (index) => ({
  id: 2n ** 62n + BigInt(index),
  text: `Note ${index}: ${"é😀".repeat(index % 300)}`,
  scores: new Map([["__proto__", [index / 3, -0.5]]]),
  blob: Uint8Array.of(index & 255, 0, 255),
});
