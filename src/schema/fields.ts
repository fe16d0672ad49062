/**
 * The fields of a struct as they are declared, and the TypeScript types that follow from them.
 * @module
 */

import { assertType, type Field, type Infer, type InferInput, type Requiredness, type Type } from "./types.ts";

/** A field that has yet to get its name from the struct that holds it. */
export interface FieldSpec<T extends Type = Type, R extends Requiredness = Requiredness, HasDefault = boolean> {
  readonly id: number;
  readonly type: T;
  readonly requiredness: R;
  readonly default: unknown;
  readonly "~hasDefault"?: HasDefault;
}

export type FieldSpecs = Readonly<Record<string, FieldSpec>>;

export interface FieldBuilder<R extends Requiredness> {
  <T extends Type>(id: number, type: T): FieldSpec<T, R, false>;
  <T extends Type>(id: number, type: T, options: { readonly default: InferInput<T> }): FieldSpec<T, R, true>;
}

export function fieldBuilder<R extends Requiredness>(requiredness: R): FieldBuilder<R> {
  return <T extends Type>(id: number, type: T, options?: { readonly default: unknown }): FieldSpec<T, R, never> => ({
    id,
    type,
    requiredness,
    default: options?.default ?? undefined,
  });
}

export function nameFields(owner: string, specs: FieldSpecs): Field[] {
  const names = new Map<number, string>();
  return Object.entries(specs).map(([name, spec]) => {
    const { id, type, requiredness } = spec;
    if (requiredness === undefined) {
      throw new TypeError(`${owner}.${name} is not a field: wrap its type in t.required, t.optional or t.field`);
    }
    assertType(type, `The type of ${owner}.${name}`);
    if (!Number.isInteger(id) || id < -32768 || id > 32767) {
      throw new RangeError(`${owner}.${name} has the id ${id}, expected an integer from -32768 to 32767`);
    }
    if (names.has(id)) throw new TypeError(`${owner}.${name} has the id ${id}, as does ${names.get(id)}`);
    names.set(id, name);
    return { id, name, type, requiredness, default: spec.default };
  });
}

type Flatten<T> = { [Key in keyof T]: T[Key] } & {};
type NamesOf<F, Spec> = { [Name in keyof F]: F[Name] extends Spec ? Name : never }[keyof F];

// An optional field with a default is left out: the fbthrift dialect does not fill it in.
type AlwaysRead<F> = NamesOf<F, FieldSpec<Type, "required"> | FieldSpec<Type, "unqualified", true>>;
type MustWrite<F> = NamesOf<F, FieldSpec<Type, "required", false>>;

export type StructValue<F extends FieldSpecs> = Flatten<
  { [Name in AlwaysRead<F>]: Infer<F[Name]["type"]> } & {
    [Name in Exclude<keyof F, AlwaysRead<F>>]?: Infer<F[Name]["type"]>;
  }
>;

export type StructInput<F extends FieldSpecs> = Flatten<
  { readonly [Name in MustWrite<F>]: InferInput<F[Name]["type"]> } & {
    readonly [Name in Exclude<keyof F, MustWrite<F>>]?: InferInput<F[Name]["type"]> | null | undefined;
  }
>;

/** A union as it is read. It has one member, or none if the writer's member is unknown. */
export type UnionValue<F extends FieldSpecs> =
  | {
      [Name in keyof F]: Flatten<
        { [Key in Name]: Infer<F[Name]["type"]> } & { [Key in Exclude<keyof F, Name>]?: never }
      >;
    }[keyof F]
  | { -readonly [Name in keyof F]?: never };

export type UnionInput<F extends FieldSpecs> =
  | {
      [Name in keyof F]: Flatten<
        { readonly [Key in Name]: InferInput<F[Name]["type"]> } & {
          readonly [Key in Exclude<keyof F, Name>]?: null | undefined;
        }
      >;
    }[keyof F]
  | { readonly [Name in keyof F]?: null | undefined };
