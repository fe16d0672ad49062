import { Fault, overLimit } from "../wire/fault.ts";
import { type WireType, wireTypeName } from "../wire/wire-type.ts";

/** What can be open. `"readWith"` stands around the one value that `readWith` hands to its callback. */
export type Kind = "envelope" | "struct" | "list" | "set" | "map" | "readWith";

/** One thing that is open. Levels are kept and used again, so that beginning a struct allocates nothing. */
class Level {
  /** `undefined` outside all values. */
  kind: Kind | undefined;
  /** How many values are still due. A map's keys count too, and a field or an envelope has one. */
  left = 0;
  /** The type that is due when `left` is even. It differs from `valueType` only in a map. */
  keyType: WireType | undefined;
  valueType: WireType | undefined;
  inField = false;
  /** Whether a struct's stop field has been read. */
  stopped = false;
  readonly outer: Level;
  inner: Level | undefined;

  constructor(outer?: Level) {
    this.outer = outer ?? this;
  }
}

/**
 * Checks that tokens come in an order that makes sense, so that a mistake in the caller's code is an error instead of a
 * misread or a corrupt output. The `expect` methods change nothing, so a token that fails can be tried again. They run
 * for every token, so they leave their messages to other methods and stay small enough for the engine to inline.
 */
export class Nesting {
  /** How many structs and containers are open. */
  depth = 0;
  readonly #outermost = new Level();
  #level = this.#outermost;
  readonly #maxDepth: number;
  readonly #accepts: (announced: WireType, actual: WireType) => boolean;

  constructor(maxDepth: number, accepts = (announced: WireType, actual: WireType) => announced === actual) {
    this.#maxDepth = maxDepth;
    this.#accepts = accepts;
  }

  /** The innermost thing that has begun and not ended. */
  get open(): Kind | undefined {
    return this.#level.kind;
  }

  /** The type that a header has announced for the next value, if one is due. */
  get due(): WireType | undefined {
    const level = this.#level;
    return level.left === 0 ? undefined : level.left & 1 ? level.valueType : level.keyType;
  }

  /** Whether a field has had its value, but not its end. */
  get fieldIsDone(): boolean {
    return this.#level.inField && this.#level.left === 0;
  }

  get structHasStopped(): boolean {
    return this.#level.stopped;
  }

  /** Forgets what is open, and allows one value of `type` at `depth`, or nothing at all without a `type`. */
  allowOnly(type: WireType | undefined, depth: number): void {
    const level = (this.#level = this.#outermost);
    level.kind = "readWith";
    level.left = type === undefined ? 0 : 1;
    level.valueType = type;
    this.depth = depth;
  }

  expectValue(type: WireType): void {
    if (this.due !== type) this.#expectUnannounced(type);
  }

  expectNested(type: WireType): void {
    this.expectValue(type);
    if (this.depth >= this.#maxDepth) throw overLimit("the nesting", "maxDepth", this.#maxDepth);
  }

  expectOutside(subject: string): void {
    if (this.open) throw misuse(`${subject} cannot come inside an unfinished ${this.open}`);
  }

  /** Expects `kind` to be open, with no value due. */
  expectComplete(kind: Kind): void {
    if (this.#level.kind !== kind || this.#level.left !== 0) throw misuse(this.#whyIncomplete(kind));
  }

  expectFieldEnd(): void {
    if (this.fieldIsDone) return;
    this.expectComplete("struct");
    throw misuse("no field is open");
  }

  tookValue(): void {
    if (this.#level.left > 0) this.#level.left--;
  }

  begin(kind: Kind, left: number, valueType?: WireType, keyType = valueType): void {
    this.tookValue();
    const level = (this.#level = this.#level.inner ??= new Level(this.#level));
    level.kind = kind;
    level.left = left;
    level.keyType = keyType;
    level.valueType = valueType;
    level.inField = level.stopped = false;
    if (kind !== "envelope") this.depth++;
  }

  end(): void {
    if (this.#level.kind !== "envelope") this.depth--;
    this.#level = this.#level.outer;
  }

  /** @param type `undefined` for the stop field. */
  beginField(type: WireType | undefined): void {
    const level = this.#level;
    level.valueType = type;
    level.left = type === undefined ? 0 : 1;
    level.inField = type !== undefined;
    level.stopped = type === undefined;
  }

  endField(): void {
    this.#level.inField = false;
  }

  /** Allows any value at the top level, and a type that the protocol does not tell from the announced one. */
  #expectUnannounced(type: WireType): void {
    const { open, due } = this;
    if (open === undefined || (due !== undefined && this.#accepts(due, type))) return;
    if (due !== undefined) throw misuse(`the header announces ${wireTypeName(due)}, not ${wireTypeName(type)}`);
    if (open === "readWith") throw misuse("the tokens of readWith are for one value, and only during the callback");
    throw misuse(open === "struct" ? "a value needs a field to begin first" : `the ${open} has no more values`);
  }

  #whyIncomplete(kind: Kind): string {
    const { kind: open, left } = this.#level;
    if (open !== kind)
      return `expected to be in a ${kind}, but ${open && open !== "readWith" ? `a ${open}` : "nothing"} is open`;
    if (kind === "struct") return "the field has not had its value";
    if (kind === "envelope") return "the envelope has not had its value";
    return `the ${kind} is ${kind === "map" ? Math.ceil(left / 2) : left} short of its length`;
  }
}

export function misuse(reason: string): Fault {
  return new Fault("invalid-data", reason);
}
