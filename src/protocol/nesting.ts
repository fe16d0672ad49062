import { Fault, overLimit } from "../wire/fault.ts";
import { type WireType, wireTypeName } from "../wire/wire-type.ts";

export type Kind = "envelope" | "struct" | "list" | "set" | "map";

interface Level {
  readonly kind: Kind;
  /** The values still due: a container's, with keys counted, or the one of a field or an envelope. */
  left: number;
  readonly keyType: WireType | undefined;
  valueType: WireType | undefined;
  inField: boolean;
  /** Whether a struct's stop field has been read. */
  stopped: boolean;
}

/**
 * Checks that tokens come in an order that makes sense, so that a slip in the caller's code is an error instead of a
 * misread or a corrupt output. The `expect` methods change nothing, so a token that fails can be tried again.
 */
export class Nesting {
  /** How many structs and containers are open. */
  depth = 0;
  readonly #levels: Level[] = [];
  readonly #maxDepth: number;
  readonly #accepts: (announced: WireType, actual: WireType) => boolean;

  constructor(maxDepth: number, accepts = (announced: WireType, actual: WireType) => announced === actual) {
    this.#maxDepth = maxDepth;
    this.#accepts = accepts;
  }

  /** The innermost thing that has begun and not ended. */
  get open(): Kind | undefined {
    return this.#levels.at(-1)?.kind;
  }

  /** Whether a field has had its value, but not its end. */
  get fieldIsDone(): boolean {
    const level = this.#levels.at(-1);
    return level?.inField === true && level.left === 0;
  }

  get structHasStopped(): boolean {
    return this.#levels.at(-1)?.stopped === true;
  }

  expectValue(type: WireType): void {
    const level = this.#levels.at(-1);
    if (level === undefined) return;
    if (level.left === 0) {
      throw misuse(
        level.kind === "struct" ? "a value needs a field to begin first" : `the ${level.kind} has no more values`,
      );
    }
    const announced = (level.kind === "map" && level.left % 2 === 0 ? level.keyType : level.valueType) as WireType;
    if (!this.#accepts(announced, type)) {
      throw misuse(`the header announces ${wireTypeName(announced)}, not ${wireTypeName(type)}`);
    }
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
    const level = this.#levels.at(-1);
    if (level?.kind !== kind)
      throw misuse(`expected to be in a ${kind}, but ${level ? `a ${level.kind}` : "nothing"} is open`);
    if (level.left === 0) return;
    if (kind === "struct" || kind === "envelope")
      throw misuse(`the ${kind === "struct" ? "field" : kind} has not had its value`);
    throw misuse(`the ${kind} is ${kind === "map" ? Math.ceil(level.left / 2) : level.left} short of its length`);
  }

  expectFieldEnd(): void {
    this.expectComplete("struct");
    if (!this.fieldIsDone) throw misuse("no field is open");
  }

  tookValue(): void {
    const level = this.#levels.at(-1);
    if (level) level.left--;
  }

  begin(kind: Kind, left: number, valueType?: WireType, keyType?: WireType): void {
    this.tookValue();
    this.#levels.push({ kind, left, keyType, valueType, inField: false, stopped: false });
    if (kind !== "envelope") this.depth++;
  }

  end(): void {
    if (this.#levels.pop()?.kind !== "envelope") this.depth--;
  }

  /** @param type `undefined` for the stop field. */
  beginField(type: WireType | undefined): void {
    const level = this.#levels.at(-1) as Level;
    level.valueType = type;
    level.left = type ? 1 : 0;
    level.inField = type !== undefined;
    level.stopped = type === undefined;
  }

  endField(): void {
    (this.#levels.at(-1) as Level).inField = false;
  }
}

export function misuse(reason: string): Fault {
  return new Fault("invalid-data", reason);
}
