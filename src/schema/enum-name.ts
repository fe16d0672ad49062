import { assertType, type EnumType, resolve, type Type } from "./types.ts";

const namesByEnum = new WeakMap<object, Map<number, string>>();

/**
 * The name of an enum's number, or `undefined` if the enum does not list it. Of two names for a number, the first wins.
 * @example enumName(t.enum("Level", { INFO: 1, WARN: 2 }), 2); // "WARN"
 */
export function enumName<Values>(type: EnumType<Values>, value: number): (keyof Values & string) | undefined;
export function enumName(type: Type, value: number): string | undefined;
export function enumName(type: Type, value: number): string | undefined {
  assertType(type, "The first argument of enumName");
  const target = resolve(type);
  if (target.kind !== "enum") throw new TypeError(`${type.name} is not an enum`);
  let names = namesByEnum.get(target);
  if (names === undefined) {
    const items = Object.entries(target.values).reverse();
    namesByEnum.set(target, (names = new Map(items.map(([name, number]) => [number, name]))));
  }
  return names.get(value);
}
