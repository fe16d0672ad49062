/**
 * Source that builds a struct from variables. Adding properties one by one moves an object through many shapes and out
 * of its own storage, so the object is made in one step wherever it can be.
 * @module
 */

import { evaluate, type Unit } from "./compiler.ts";

export interface Slot {
  readonly name: string;
  readonly variable: string;
  /** Whether the variable may be `undefined`, and the property absent. */
  readonly optional: boolean;
}

/** Each optional field doubles the number of literals, so this bounds their properties in all. */
const MAX_LITERAL_PROPERTIES = 256;

export function buildStruct(target: string, slots: readonly Slot[], isUnion: boolean, unit: Unit): string {
  if (isUnion) {
    const members = slots.map(
      (slot) => `if (${slot.variable} !== undefined) { ${target} = ${literal([slot])}; break; }`,
    );
    return `do { ${members.join("\n")} ${target} = {}; } while (false);`;
  }
  const optional = slots.filter((slot) => slot.optional);
  if (optional.length === 0 || 2 ** optional.length * slots.length <= MAX_LITERAL_PROPERTIES) {
    return `${target} = ${chooseLiteral(slots, optional)};`;
  }
  return `${target} = new ${unit.bind(constructorFor(slots))}(${slots.map((slot) => slot.variable).join(", ")});`;
}

function chooseLiteral(slots: readonly Slot[], [first, ...rest]: readonly Slot[]): string {
  if (first === undefined) return literal(slots);
  const without = slots.filter((slot) => slot !== first);
  return `${first.variable} === undefined ? ${chooseLiteral(without, rest)} : ${chooseLiteral(slots, rest)}`;
}

function literal(slots: readonly Slot[]): string {
  // Only a computed key makes `__proto__` an ordinary property.
  const key = (name: string): string => (name === "__proto__" ? '["__proto__"]' : JSON.stringify(name));
  return `{ ${slots.map((slot) => `${key(slot.name)}: ${slot.variable}`).join(", ")} }`;
}

/** The engine sizes a constructor's objects for the properties they turn out to get. They are still plain objects. */
function constructorFor(slots: readonly Slot[]): unknown {
  const stores = slots.map(({ name, variable, optional }) => {
    const key = JSON.stringify(name);
    const store =
      name in Object.prototype
        ? `Object.defineProperty(this, ${key}, { value: ${variable}, enumerable: true, writable: true, configurable: true });`
        : `this[${key}] = ${variable};`;
    return optional ? `if (${variable} !== undefined) ${store}` : store;
  });
  const parameters = slots.map((slot) => slot.variable).join(", ");
  return evaluate(`Object.assign(function (${parameters}) { ${stores.join("\n")} }, { prototype: Object.prototype })`);
}
