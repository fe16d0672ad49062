/**
 * Data shows a recursive struct as a new one at each level. This finds the levels that repeat, and makes them one.
 * @module
 */

import { WireType } from "../wire/wire-type.ts";
import { ELEMENT, type Shape } from "./shape.ts";

/** How many fields two structs must share to be taken for one. Fewer could be chance. */
const MIN_AGREEMENTS = 3;
const MAX_COMPARISONS = 200;

interface Place {
  readonly shape: Shape;
  readonly parent?: Place;
  /** The step from the parent to this shape. */
  readonly step: number;
}

/** Merges the levels of recursive structs, but never the roots. Gives the number of shapes that are left. */
export function foldRecursion(roots: readonly Shape[]): number {
  const queue: Place[] = roots.map((shape) => ({ shape, step: ELEMENT }));
  const seen = new Set(roots);
  for (const place of queue) {
    if (place.shape.merged !== place.shape) continue;
    const ancestor = repeatedAncestor(place);
    ancestor?.shape.merged.merge(place.shape);
    // A merge may have given the ancestor new children.
    const parent = ancestor ?? place;
    const shape = parent.shape.merged;
    for (const step of shape.steps) {
      for (const child of shape.at(step)) {
        if (!seen.has(child)) queue.push({ shape: child, parent, step });
        seen.add(child);
      }
    }
  }
  return countShapes(roots);
}

function countShapes(roots: readonly Shape[]): number {
  const all = new Set(roots);
  for (const shape of all) for (const step of shape.steps) for (const child of shape.at(step)) all.add(child);
  return all.size;
}

/** Finds an enclosing struct that resembles this one, and that holds it in a field that this one has too. */
function repeatedAncestor(place: Place): Place | undefined {
  const { shape } = place;
  if (shape.type !== WireType.Struct) return undefined;
  for (let child = place; child.parent?.parent; child = child.parent) {
    const ancestor = child.parent.shape.merged;
    const isCandidate = ancestor.type === WireType.Struct && shape.find(child.step, child.shape.type);
    if (isCandidate && areAlike(ancestor, shape)) return child.parent;
  }
  return undefined;
}

function areAlike(first: Shape, second: Shape): boolean {
  const pairs: [Shape, Shape][] = [[first, second]];
  let agreements = 0;
  for (const [outer, inner] of pairs) {
    if (outer.type !== inner.type) return false;
    if (outer === inner || pairs.length > MAX_COMPARISONS) continue;
    for (const step of inner.steps.slice(0, MAX_COMPARISONS)) {
      const counterpart = outer.usual(step);
      if (counterpart) pairs.push([counterpart, inner.usual(step) as Shape]);
      if (counterpart && outer.type === WireType.Struct) agreements++;
    }
  }
  return agreements >= MIN_AGREEMENTS;
}
