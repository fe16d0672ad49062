/**
 * Narrower schemas. A reader skips the fields that are left out, without building or reporting them.
 * @module
 */

import { fieldNamed, splitPath } from "./field-path.ts";
import { assertType, type Infer, type InferInput, resolve, type StructType, type Type } from "./types.ts";

type Narrowed<T extends Type, Paths extends string, Keep extends boolean> = T extends StructType
  ? StructType<Narrow<Infer<T>, Paths, Keep>, Narrow<InferInput<T>, Paths, Keep>>
  : Type<Narrow<Infer<T>, Paths, Keep>, Narrow<InferInput<T>, Paths, Keep>>;

type Narrow<Value, Paths extends string, Keep extends boolean> = unknown extends Value
  ? unknown
  : string extends Paths
    ? unknown
    : Value extends null | undefined
      ? Value
      : Value extends readonly unknown[]
        ? { [Index in keyof Value]: Narrow<Value[Index], Paths, Keep> }
        : Value extends Map<infer Key, infer Item>
          ? Map<Key, Narrow<Item, Paths, Keep>>
          : Value extends ReadonlyMap<infer Key, infer Item>
            ? ReadonlyMap<Key, Narrow<Item, Paths, Keep>>
            : Value extends Set<infer Element>
              ? Set<Narrow<Element, Paths, Keep>>
              : Value extends ReadonlySet<infer Element>
                ? ReadonlySet<Narrow<Element, Paths, Keep>>
                : string extends keyof Value
                  ? { [Key in keyof Value]: Narrow<Value[Key], Paths, Keep> }
                  : NarrowStruct<Value, Paths, Keep>;

type NarrowStruct<Value, Paths extends string, Keep extends boolean> = {
  [Name in keyof Value as Stays<Name, Paths, Keep>]: Name extends Paths
    ? Value[Name]
    : [Below<Paths, Name>] extends [never]
      ? Value[Name]
      : Narrow<Value[Name], Below<Paths, Name>, Keep>;
} & {};

type Stays<Name, Paths extends string, Keep extends boolean> = Keep extends true
  ? Name & (Paths extends `${infer Head}.${string}` ? Head : Paths)
  : Exclude<Name, Paths>;

type Below<Paths, Name> = Paths extends `${Name & string}.${infer Rest}` ? Rest : never;

/**
 * Keeps only the fields at these paths. A path passes through containers, and through a map to its values.
 * @example t.pick(Span, ["traceId", "tags.key"]);
 */
export function pick<T extends Type, const Paths extends string>(
  type: T,
  paths: readonly Paths[],
): Narrowed<T, Paths, true> {
  return narrow(type, parse(type, paths), true) as Narrowed<T, Paths, true>;
}

/** Keeps all but the fields at these paths. */
export function omit<T extends Type, const Paths extends string>(
  type: T,
  paths: readonly Paths[],
): Narrowed<T, Paths, false> {
  return narrow(type, parse(type, paths), false) as Narrowed<T, Paths, false>;
}

interface Path {
  readonly text: string;
  /** The field names of the path that are still to be followed. */
  readonly names: readonly string[];
}

function parse(type: Type, paths: readonly string[]): Path[] {
  assertType(type, "The type to narrow");
  if (!Array.isArray(paths)) throw new TypeError('The paths must be an array, such as ["traceId", "tags.key"]');
  return paths.map((text) => ({ text, names: splitPath(text) }));
}

function narrow(alias: Type, paths: readonly Path[], keep: boolean, passed: readonly Type[] = []): Type {
  const type = resolve(alias);
  // `passed` stops a container that holds only itself.
  if (!passed.includes(type)) {
    const inner = (element: Type): Type => narrow(element, paths, keep, [...passed, type]);
    if (type.kind === "list" || type.kind === "set") return { ...type, element: inner(type.element) };
    if (type.kind === "map") return { ...type, value: inner(type.value) };
  }
  for (const { text, names } of paths) fieldNamed(type, names[0] ?? "", text);
  if (!("fields" in type)) return type;
  const fields = type.fields.flatMap((field) => {
    const matching = paths.filter(({ names }) => names[0] === field.name);
    const deeper = matching
      .filter(({ names }) => names.length > 1)
      .map(({ text, names }) => ({ text, names: names.slice(1) }));
    // The field is narrowed even if another path names all of it, so that a wrong path is always refused.
    const narrowed = deeper.length > 0 ? { ...field, type: narrow(field.type, deeper, keep) } : undefined;
    if (deeper.length < matching.length) return keep ? [field] : [];
    return narrowed ?? (keep ? [] : [field]);
  });
  const { omitted = [] } = type;
  const kept = new Set(fields.map(({ id }) => id));
  const dropped = type.fields.filter(({ id }) => !kept.has(id));
  return { ...type, fields, omitted: omitted === "all" ? omitted : [...omitted, ...dropped] };
}
