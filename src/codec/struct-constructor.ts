/**
 * How compiled code makes a struct. A constructor does it as quickly as a literal would, and unlike a literal it stays
 * quick: once a program has kept many objects of one literal, V8 allocates all later ones as long-lived, and reading then
 * takes more than twice as long.
 * @module
 */

import type { Plan } from "../schema/plan.ts";
import { evaluate } from "./compiler.ts";

/** One for each struct, so that its values have the same shapes wherever they are read. */
const constructors = /* @__PURE__ */ new WeakMap<Plan, unknown>();

/** A constructor of plain objects, which takes each field's value in turn, or `undefined` to leave the field out. */
export function constructorOf(struct: Plan): unknown {
  if (!constructors.has(struct)) constructors.set(struct, createConstructor(struct));
  return constructors.get(struct);
}

function createConstructor({ fields }: Plan): unknown {
  const parameters = fields.map(({ index }) => `field${index}`);
  const stores = fields.map(({ name, index, shadows }) => {
    const [key, value] = [JSON.stringify(name), parameters[index]];
    // Assigning to `__proto__` would not make a property.
    const store = shadows
      ? `Object.defineProperty(this, ${key}, { value: ${value}, enumerable: true, writable: true, configurable: true });`
      : `this[${key}] = ${value};`;
    return `if (${value} !== undefined) ${store}`;
  });
  return evaluate(`Object.assign(function (${parameters}) { ${stores.join("\n")} }, { prototype: Object.prototype })`);
}
