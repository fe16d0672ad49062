/**
 * What a command says at its end about data that it read without an error, but perhaps not as its writer meant.
 * @module
 */

import type { RecordCursor } from "../../records/cursor.ts";
import { fileName } from "../../wire/errors.ts";
import type { SkippedField } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { WireType } from "../../wire/wire-type.ts";
import { printProblem } from "../failure.ts";

const KINDS_SHOWN = 5;
/** Damaged data can have any number of different ids, so the rarer ones are only counted. */
const MAX_KINDS = 1000;
/** A few empty records in a row may well be data. */
const PADDING_RECORDS = 16;

interface Tally {
  readonly field: SkippedField;
  count: number;
}

/** Findings as plain data, which a worker thread can send. */
export interface FindingList {
  readonly tallies: readonly Tally[];
  readonly uncounted: number;
  /** The names of the streams that end in zeros, as far as they have been read. */
  readonly padded: readonly string[];
  /** The name of the last stream, whose earlier pieces may have ended in zeros. */
  readonly lastRead: string | undefined;
}

export class Findings {
  /** By path, and then by id. */
  readonly #tallies = new Map<string, Map<number | string | undefined, Tally[]>>();
  readonly #inOrder: Tally[] = [];
  #uncounted = 0;
  readonly #padded = new Set<string>();
  #lastRead: string | undefined;

  /** For the option `onSkip`. */
  readonly onSkip = (field: SkippedField, count = 1): void => {
    const key = field.id ?? field.name;
    let byId = this.#tallies.get(field.path);
    const known = byId?.get(key)?.find((tally) => tally.field.found === field.found);
    if (known) known.count += count;
    else if (this.#inOrder.length === MAX_KINDS) this.#uncounted += count;
    else {
      const tally = { field, count };
      if (!byId) this.#tallies.set(field.path, (byId = new Map()));
      byId.set(key, [...(byId.get(key) ?? []), tally]);
      this.#inOrder.push(tally);
    }
  };

  /** Call when a cursor has reached the end of a stream, or of a piece of one. */
  noteEnd({ options, record, oneByteRecords, isPlain, plan }: RecordCursor): void {
    if (!options.input || record === (options.origin?.record ?? 0)) return;
    const isPadded = isPlain && plan.wireType === WireType.Struct && oneByteRecords >= PADDING_RECORDS;
    const name = (this.#lastRead = fileName(options.input.file, options.input.member));
    if (isPadded) this.#padded.add(name);
    else if (this.#padded.size > 0) this.#padded.delete(name);
  }

  list(): FindingList {
    return { tallies: this.#inOrder, uncounted: this.#uncounted, padded: [...this.#padded], lastRead: this.#lastRead };
  }

  add({ tallies, uncounted, padded, lastRead }: FindingList): void {
    for (const { field, count } of tallies) this.onSkip(field, count);
    this.#uncounted += uncounted;
    if (lastRead !== undefined) this.#padded.delete(lastRead);
    for (const name of padded) this.#padded.add(name);
  }

  /** @param hasFlags Whether the command has `--strict` and `--integers`, so that they can be advised. */
  print({ hasFlags = true } = {}): void {
    const [padded, ...others] = this.#padded;
    if (padded) {
      const more = others.length > 0 ? ` (and ${others.length} more)` : "";
      printProblem(
        `${padded}${more}: It ends in a long run of zeros, which were read as empty records but may be padding`,
      );
    }
    if (this.#inOrder.length > 0) printProblem(this.#skippedFields(hasFlags));
  }

  #skippedFields(hasFlags: boolean): string {
    // A field of the wrong type is data that the user has asked for and lost, so those come first.
    const isWrong = ({ field }: Tally): number => Number(field.reason === "wrong-type");
    const sorted = this.#inOrder.toSorted((a, b) => isWrong(b) - isWrong(a) || b.count - a.count);
    const rest = sorted.slice(KINDS_SHOWN).reduce((sum, { count }) => sum + count, this.#uncounted);
    return [
      `Fields that do not fit the IDL were skipped${hasFlags ? "; --strict makes that an error" : ""}`,
      ...sorted.slice(0, KINDS_SHOWN).map((tally) => describe(tally) + (hasFlags ? adviceOn(tally) : "")),
      ...(rest > 0 ? [`Other fields, ${times(rest)}`] : []),
    ].join("\n  ");
  }
}

const times = (count: number): string => (count === 1 ? "once" : `${count.toLocaleString("en-US")} times`);

function describe({ field: { path, id, name = "", found, expected }, count }: Tally): string {
  const place = `${path} (field ${id ?? quote(name)})`;
  if (expected === undefined) return `${place}: found ${found}, which the IDL does not have, ${times(count)}`;
  return `${place}: found ${found}, expected ${expected}, ${times(count)}`;
}

function adviceOn({ field: { found, expected = "" } }: Tally): string {
  return [found, expected].every((type) => /^i\d+$/.test(type)) ? "; try --integers convert" : "";
}
