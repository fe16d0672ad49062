/**
 * Tells `onSkip` of the fields that reading passes over. They are noted while a value is read and reported once it has
 * been read whole, so an attempt that runs out of bytes or gives up reports nothing.
 * @module
 */

import type { Plan } from "../schema/plan.ts";
import { Fault } from "../wire/fault.ts";
import type { Settings, SkippedField } from "../wire/settings.ts";
import { isInteger, type WireType, wireTypeName } from "../wire/wire-type.ts";
import { MAX_COMPILED_DEPTH } from "./compiler.ts";

/**
 * The field that compiled code is inside at each level, such as `".tags"`, or `""` for a container. The index is that
 * code's `depth`, which counts down. Storing a constant costs next to nothing, and a path is made only for a skip.
 */
export const trail: string[] = /* @__PURE__ */ new Array<string>(MAX_COMPILED_DEPTH).fill("");

/** The step from a map to its keys. Its values, like the elements of a list, add nothing to a path. */
export const KEY_STEP = "[key]";

/** Bounds the memory of the notes for one value. Repeats of a field share a note, so only hostile data comes near it. */
const MAX_NOTES = 100_000;

/** Added to numeric keys, so that data cannot choose field ids that collide in the engine's hash. */
const SALT = /* @__PURE__ */ Math.floor(/* @__PURE__ */ Math.random() * 2 ** 28);

interface Note {
  /** Tells the field from the others at its place. */
  readonly key: number | string;
  readonly field: SkippedField;
  /** How often the field has been skipped in the current value. */
  count: number;
}

/** A path in a schema. Places and their notes are reused, so a field that is skipped again allocates nothing. */
export class Place {
  readonly path: string;
  readonly notes = new Map<number | string, Note>();
  /** The note that compiled code used last. The same field is nearly always next, and this spares looking it up. */
  lastNote: Note | undefined;
  readonly #inner = new Map<string, Place>();

  constructor(path: string) {
    this.path = path;
  }

  /** The place whose path is this one's followed by `step`. */
  inner(step: string): Place {
    let place = this.#inner.get(step);
    if (!place) this.#inner.set(step, (place = new Place(this.path + step)));
    return place;
  }
}

/** Describes a field of `struct` that is skipped. `path` leads to the struct. */
export function describeSkip(path: string, struct: Plan, id: number, found: string): SkippedField {
  const field = struct.fieldsById.get(id);
  if (!field) return { path, id, reason: "unknown-field", found };
  return { path: `${path}.${field.name}`, id, reason: "wrong-type", found, expected: field.plan.type.name };
}

function refusal({ found, expected }: SkippedField, offset: number): Fault {
  const problem = expected ? `found ${found}, expected ${expected}` : `found ${found} in a field that the schema lacks`;
  return new Fault("invalid-data", `${problem}, and strict does not let it be skipped`, offset);
}

export class SkipLog {
  /** The paths whose wrong types have been reported for this record already, by a filter that read it first. */
  readonly reportedPaths: string[] = [];
  /** The notes that have a count, in the order in which their fields first came. */
  readonly pending: Note[] = [];
  readonly #settings: Settings;
  #places = new Place("");
  #noteCount = 0;
  #plan: Plan | undefined;
  #root: Place | undefined;
  #rootPath: string | undefined;
  #rootDepth = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /**
   * Starts on a value, and drops the notes of any attempt that was not reported.
   * @param depth For compiled code, the `depth` that it is called with.
   */
  begin(plan: Plan, depth = 0): void {
    while (this.pending.length > 0) (this.pending.pop() as Note).count = 0;
    if (this.#noteCount > MAX_NOTES) [this.#places, this.#root, this.#noteCount] = [new Place(""), undefined, 0];
    if (plan !== this.#plan) this.#root = undefined;
    this.#plan = plan;
    this.#rootDepth = depth;
  }

  /** Says where in their records the values lie that are read from now on. Otherwise paths start with their type's name. */
  setRootPath(path: string): void {
    if (path !== this.#rootPath) [this.#rootPath, this.#root] = [path, undefined];
  }

  /** The place of the value that is being read. */
  get root(): Place {
    return (this.#root ??= this.#places.inner(this.#rootPath ?? (this.#plan as Plan).type.name));
  }

  /**
   * Notes a field that compiled code has skipped, or gives `false` if the value must go to the interpreter instead.
   * @param where The code's `depth` if it keeps the `trail`. Otherwise the steps to the struct, such as `".tags"` or `""`.
   */
  allows(struct: Plan, id: number, type: WireType, where: number | string): boolean {
    if (struct.omits(id)) return true;
    const { strict, integers, onSkip } = this.#settings;
    if (strict) return false;
    if (integers === "convert" && isInteger(type) && isInteger(struct.fieldsById.get(id)?.plan.wireType)) return false;
    if (!onSkip) return true;
    let place = this.root;
    if (typeof where === "string") place = place.inner(where);
    else for (let level = this.#rootDepth - 1; level > where; level--) place = place.inner(trail[level] as string);
    const key = SALT + 32 * id + type;
    if (place.lastNote?.key !== key) {
      place.lastNote =
        place.notes.get(key) ?? this.#add(place, key, describeSkip(place.path, struct, id, wireTypeName(type)));
    }
    return this.#count(place.lastNote);
  }

  /** Notes a field of the struct at `place`. With `strict` it throws a `Fault` at `offset` instead. */
  note(place: Place, field: SkippedField, offset: number): void {
    if (this.#settings.strict) throw refusal(field, offset);
    const key = `${field.found} ${field.id ?? field.name}`;
    if (!this.#settings.onSkip || this.#count(place.notes.get(key) ?? this.#add(place, key, field))) return;
    throw new Fault("size-limit", `more than ${MAX_NOTES} different fields are skipped in one value`, offset);
  }

  /** Reports a field at once, for a caller that never goes back over it. With `strict` it throws a `Fault` at `offset`. */
  reportNow(field: SkippedField, offset: number): void {
    const { strict, onSkip } = this.#settings;
    if (strict) throw refusal(field, offset);
    if (!this.#isReported(field)) onSkip?.(field);
  }

  /** Calls `onSkip` for each field that was skipped in the value, which has been read whole. */
  report(): void {
    if (this.pending.length > 0) this.#reportPending();
  }

  #reportPending(): void {
    const { onSkip } = this.#settings;
    const { pending } = this;
    for (let index = 0; index < pending.length; index++) {
      const note = pending[index] as Note;
      if (this.#isReported(note.field)) note.count = 0;
      for (; note.count > 0; note.count--) onSkip?.(note.field);
    }
    while (pending.pop());
  }

  #isReported({ reason, path }: SkippedField): boolean {
    return reason === "wrong-type" && this.reportedPaths.includes(path);
  }

  #add(place: Place, key: number | string, field: SkippedField): Note {
    const note = { key, field: Object.freeze(field), count: 0 };
    place.notes.set(key, note);
    this.#noteCount++;
    return note;
  }

  #count(note: Note): boolean {
    return note.count++ > 0 || this.pending.push(note) <= MAX_NOTES;
  }
}
