import type { Fixed } from "../wire/scanner.ts";
import type { WireType } from "../wire/wire-type.ts";

/** The steps into a container. A step into a struct is a field's id. */
export const ELEMENT = 0;
export const KEY = 1;

/** What is known of all the values of one type that were found in one place. */
export class Shape {
  readonly type: WireType;
  readonly depth: number;
  count = 0;
  /** Whether every string found here was valid UTF-8. */
  isText = true;
  example: Fixed | { readonly bytes: Uint8Array; readonly isCut: boolean } | undefined;
  /** The types in a container's header, which are all that is known of one that was always empty. */
  declaredKey: WireType | undefined;
  declaredElement: WireType | undefined;
  /** For each step, a shape for each type that was found there. */
  readonly #children = new Map<number, Shape[]>();
  #mergedInto: Shape | undefined;

  constructor(type: WireType, depth: number) {
    this.type = type;
    this.depth = depth;
  }

  /** The shape that this one has been merged into, or else this one. */
  get merged(): Shape {
    let shape: Shape = this;
    while (shape.#mergedInto) shape = shape.#mergedInto;
    if (shape !== this) this.#mergedInto = shape;
    return shape;
  }

  get steps(): number[] {
    return [...this.#children.keys()];
  }

  find(step: number, type: WireType): Shape | undefined {
    const shapes = this.#children.get(step);
    if (shapes) for (const shape of shapes) if (shape.type === type) return shape.merged;
    return undefined;
  }

  /** The shapes found at a step, commonest first. */
  at(step: number): Shape[] {
    return (this.#children.get(step) ?? []).map((shape) => shape.merged).sort((a, b) => b.count - a.count);
  }

  usual(step: number): Shape | undefined {
    return this.at(step)[0];
  }

  add(step: number, shape: Shape): Shape {
    this.#children.set(step, [...(this.#children.get(step) ?? []), shape]);
    return shape;
  }

  /** Makes this and `other` one, and likewise their children. */
  merge(other: Shape): void {
    const pairs: [Shape, Shape][] = [[this, other]];
    for (const pair of pairs) {
      const [kept, gone] = pair.map((shape) => shape.merged).sort((a, b) => a.depth - b.depth) as [Shape, Shape];
      if (kept === gone) continue;
      gone.#mergedInto = kept;
      kept.count += gone.count;
      kept.isText &&= gone.isText;
      kept.example ??= gone.example;
      kept.declaredKey ??= gone.declaredKey;
      kept.declaredElement ??= gone.declaredElement;
      for (const [step, shapes] of gone.#children) {
        for (const shape of shapes) pairs.push([kept.find(step, shape.type) ?? kept.add(step, shape), shape]);
      }
      gone.#children.clear();
    }
  }
}
