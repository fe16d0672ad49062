/**
 * Keeps data from stalling the process with set elements or map keys that collide in the engine's hash table.
 *
 * V8 hashes ordinary strings and objects with a random seed. It has none for numbers, for bigints, for strings that spell
 * an array index, or for very long strings, whose hash is their length. So a file can hold keys that all share a bucket,
 * and adding each then walks all those before it. This module works out the same hashes, and counts those steps.
 * Recent releases of Node do seed array indexes, but they are counted there too, so that data reads alike everywhere.
 * @module
 */

import { type Fault, overLimit } from "../wire/fault.ts";
import { HIGH, halves, int64, LOW } from "../wire/int64.ts";

/** A set or map with no more entries than this is quick to fill whatever its keys are. */
export const MAX_UNGUARDED_ENTRIES = 64;

/** The steps that each key may take for free. A key that is not chosen to collide takes fewer than two on average. */
const FREE_STEPS = 16;

/** V8 hashes longer strings by their length alone. */
const MAX_HASHED_LENGTH = 16_383;

const NONE = /* @__PURE__ */ new Int32Array(0);
const double = /* @__PURE__ */ (() => new Float64Array(int64.buffer))();
const arrayIndex = /^(?:0|[1-9]\d{0,9})$/;

type Collection = ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;

/** The steps beyond the free ones that all the sets and maps of one value may still take. It starts at `maxItems`. */
export interface StepBudget {
  stepsLeft: number;
}

export function tooManyCollisions(maxItems: number, offset: number): Fault {
  return overLimit(
    "the keys collide in the engine's hash table, and the work of adding them",
    "maxItems",
    maxItems,
    offset,
  );
}

/** Makes a set, or gives `undefined` if its elements collide too much. */
export function toSet(elements: readonly unknown[], budget: StepBudget): Set<unknown> | undefined {
  const set = new Set<unknown>();
  let guard: KeyGuard | undefined;
  for (let index = 0; index < elements.length; index++) {
    const element = elements[index];
    if (set.add(element).size > MAX_UNGUARDED_ENTRIES && !(guard ??= new KeyGuard(set, budget)).allows(element))
      return undefined;
  }
  return set;
}

/** Follows one set or map as it is filled, from when it has more than `MAX_UNGUARDED_ENTRIES`. */
export class KeyGuard {
  readonly #collection: Collection;
  readonly #budget: StepBudget;
  /** The collection's size after the last key. */
  #size: number;
  /** The free steps that have not been used. */
  #credit = 0;
  /** The hashes of the distinct keys that have a predictable one. */
  #hashes: Int32Array = NONE;
  #hashCount = 0;
  /** How many of those are in each bucket. Like the engine's table, it has one bucket for two keys, and doubles. */
  #buckets: Int32Array = NONE;
  /** How many long strings there are of each length, and of each length and beginning. */
  #longStrings: Map<string, number> | undefined;

  constructor(collection: Collection, budget: StepBudget) {
    this.#collection = collection;
    this.#budget = budget;
    this.#size = collection.size;
    for (const key of collection.keys()) this.#stepsFor(key, true);
  }

  /** Counts the steps for a key that has just been added, and gives `false` once they are over the budget. */
  allows(key: unknown): boolean {
    const { size } = this.#collection;
    const credit = this.#credit + FREE_STEPS - this.#stepsFor(key, size > this.#size);
    this.#size = size;
    this.#credit = Math.max(credit, 0);
    return credit >= 0 || (this.#budget.stepsLeft += credit) >= 0;
  }

  #stepsFor(key: unknown, isNew: boolean): number {
    if (typeof key === "string" && key.length > MAX_HASHED_LENGTH) return this.#compareLong(key, isNew);
    return this.#walk(hashOf(key), isNew);
  }

  #walk(hash: number, isNew: boolean): number {
    if (hash < 0) return 0;
    if (isNew && this.#hashCount === this.#hashes.length) this.#grow();
    const bucket = hash & (this.#buckets.length - 1);
    if (!isNew) return this.#buckets[bucket] as number;
    this.#hashes[this.#hashCount++] = hash;
    return (this.#buckets[bucket] as number)++;
  }

  #grow(): void {
    const hashes = this.#hashes;
    const buckets = (this.#buckets = new Int32Array(Math.max(hashes.length, MAX_UNGUARDED_ENTRIES)));
    for (let index = 0; index < hashes.length; index++) {
      (buckets[(hashes[index] as number) & (buckets.length - 1)] as number)++;
    }
    (this.#hashes = new Int32Array(2 * buckets.length)).set(hashes);
  }

  /** Strings of one length are told apart quickly, unless they begin alike. Each string's own bytes pay for some of that. */
  #compareLong(key: string, isNew: boolean): number {
    const counts = (this.#longStrings ??= new Map<string, number>());
    const count = (group: string): number => {
      const others = counts.get(group) ?? 0;
      if (isNew) counts.set(group, others + 1);
      return others;
    };
    const { length } = key;
    return 4 * count(`${length}:`) + (length >> 4) * count(`${length}:${key.slice(0, 256)}`) - length;
  }
}

/** V8's hash of a key, or -1 if that is seeded. */
export function hashOf(key: unknown): number {
  if (typeof key === "string") {
    const first = key.charCodeAt(0);
    const isIndex = first >= 0x30 && first <= 0x39 && key.length <= 10 && arrayIndex.test(key);
    return isIndex ? (Number(key) | (key.length << 24)) & 0x3fffffff : -1;
  }
  if (typeof key === "bigint") int64[0] = key < 0n ? -key : key;
  else if (typeof key !== "number") return -1;
  else if ((key | 0) === key) return hashInt32(key);
  else double[0] = key;
  return hashInt64(halves[HIGH] as number, halves[LOW] as number);
}

/** Thomas Wang's hash of 32 bits. */
function hashInt32(key: number): number {
  let hash = (~key + (key << 15)) | 0;
  hash = Math.imul(hash ^ (hash >>> 12), 5);
  hash = Math.imul(hash ^ (hash >>> 4), 2057);
  return (hash ^ (hash >>> 16)) & 0x3fffffff;
}

/** Thomas Wang's hash of 64 bits, worked out on the two halves. */
function hashInt64(keyHigh: number, keyLow: number): number {
  // Each product of a low half has at most 50 bits, so a double holds it exactly.
  let product = (keyLow >>> 0) * (2 ** 18 - 1) - 1;
  let high = (Math.imul(keyHigh, 2 ** 18 - 1) + Math.floor(product / 2 ** 32)) | 0;
  product = ((product ^ ((product >>> 31) | (high << 1))) >>> 0) * 21;
  high = (Math.imul(high ^ (high >>> 31), 21) + Math.floor(product / 2 ** 32)) | 0;
  product = ((product ^ ((product >>> 11) | (high << 21))) >>> 0) * 65;
  high = (Math.imul(high ^ (high >>> 11), 65) + Math.floor(product / 2 ** 32)) | 0;
  return (product ^ ((product >>> 22) | (high << 10))) & 0x3fffffff;
}
