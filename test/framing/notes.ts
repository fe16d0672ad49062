// The records that the tests of framings read and write.
import { compact, encode, readRecords, t } from "../../src/index.ts";
import { collectUntilError } from "../support/streams.ts";

export const Note = t.struct("Note", { text: t.required(1, t.string), stars: t.required(2, t.i32) });
export const noteIdl = "struct Note { 1: required string text, 2: required i32 stars }";

/** They all differ, and their lengths lie on both sides of 128 bytes. */
export const notesOf = (count, length = 140) =>
  Array.from({ length: count }, (_, stars) => ({ text: `note ${stars} `.padEnd((stars * 37) % length, "~?"), stars }));

export const bytesOf = (note) => encode(Note, note, { protocol: compact });

/** Gives `{ items, error }`. */
export const readNotes = (source, options) =>
  collectUntilError(readRecords(Note, source, { protocol: compact, ...options }));

/** Also gives the `damage` that was skipped. */
export async function salvageNotes(source, options) {
  const damage = [];
  return { ...(await readNotes(source, { ...options, onDamage: (error) => damage.push(error) })), damage };
}
