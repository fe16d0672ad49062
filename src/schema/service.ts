/**
 * Services as data: each method is a pair of structs, as on the wire.
 * @module
 */

import { type FieldSpecs, nameFields, type StructInput, type StructValue } from "./fields.ts";
import { assertType, type Field, type Infer, type InferInput, type StructType, type Type } from "./types.ts";

type NoFields = Record<never, never>;

/** A method as it is declared in `t.service`. */
export interface MethodSpec {
  readonly args?: FieldSpecs;
  /** The return type. Leave it out for `void`. */
  readonly returns?: Type;
  readonly throws?: FieldSpecs;
  readonly oneway?: boolean;
  /** fbthrift's streaming methods can be described, but not called. */
  readonly streaming?: "stream" | "sink";
}

export interface Method<
  Args extends StructType = StructType<Record<string, unknown>>,
  Result extends StructType = StructType<Record<string, unknown>>,
  Returns extends Type | undefined = Type | undefined,
  Streaming extends MethodSpec["streaming"] = MethodSpec["streaming"],
> {
  /** The name as it goes on the wire: `add`, or `Interaction.add`. */
  readonly name: string;
  /** One field for each parameter. */
  readonly args: Args;
  /** `success` with id 0, unless the method is void, and one field for each declared exception. */
  readonly result: Result;
  /** The return type, or `undefined` for `void`. */
  readonly returns: Returns;
  readonly oneway: boolean;
  readonly streaming: Streaming;
}

export type Methods = Readonly<Record<string, Method<StructType, StructType>>>;

export interface Service<M extends Methods = Readonly<Record<string, Method>>> {
  readonly kind: "service";
  readonly name: string;
  /** The methods by name, including inherited ones. It has no prototype, so a name from the wire is safe to look up. */
  readonly methods: M;
}

/** Any service, however precisely it is typed. */
export type AnyService = Service<Methods>;

type FieldsOf<Spec, Key extends string> = Spec extends Record<Key, infer F extends FieldSpecs> ? F : NoFields;
type ReturnsOf<Spec> = Spec extends { readonly returns: infer T extends Type } ? T : undefined;
type Outcomes<Spec> = { [Name in keyof FieldsOf<Spec, "throws">]: FieldsOf<Spec, "throws">[Name] } & (Spec extends {
  readonly returns: infer T;
}
  ? { success: { type: T } }
  : unknown);
type TypeOf<Outcome> = Outcome extends { readonly type: infer T extends Type } ? T : never;

type MethodOf<Spec> = Method<
  StructType<StructValue<FieldsOf<Spec, "args">>, StructInput<FieldsOf<Spec, "args">>>,
  StructType<
    { [Name in keyof Outcomes<Spec>]?: Infer<TypeOf<Outcomes<Spec>[Name]>> },
    { readonly [Name in keyof Outcomes<Spec>]?: InferInput<TypeOf<Outcomes<Spec>[Name]>> | null | undefined }
  >,
  ReturnsOf<Spec>,
  Spec extends { readonly streaming: infer Kind extends "stream" | "sink" } ? Kind : undefined
>;

export type MethodsOf<Specs, Inherited> = {
  readonly [Name in keyof Specs | keyof Inherited]: Name extends keyof Specs
    ? MethodOf<Specs[Name]>
    : Extract<Inherited[Name & keyof Inherited], Methods[string]>;
};

/**
 * @example
 * t.service("Calculator", { add: { args: { a: t.field(1, t.i32), b: t.field(2, t.i32) }, returns: t.i32 } });
 */
export function service<Specs extends Readonly<Record<string, MethodSpec>>, Inherited extends Methods = NoFields>(
  name: string,
  specs: Specs,
  options: { readonly extends?: Service<Inherited> | undefined } = {},
): Service<MethodsOf<Specs, NoInfer<Inherited>>> {
  const methods = Object.assign(Object.create(null), options.extends?.methods);
  for (const [methodName, spec] of Object.entries(specs)) methods[methodName] = method(methodName, spec);
  return { kind: "service", name, methods };
}

function method(name: string, { args = {}, returns, throws = {}, oneway = false, streaming }: MethodSpec): Method {
  const outcomes = nameFields(`${name}_result`, throws).map(
    (field): Field => ({ ...field, requiredness: "optional", default: undefined }),
  );
  if (oneway && outcomes.length > 0) throw new TypeError(`The oneway method ${name} cannot throw`);
  if (returns !== undefined) {
    assertType(returns, `The return type of ${name}`);
    if (outcomes.some((field) => field.id === 0 || field.name === "success")) {
      throw new TypeError(`An exception of ${name} has the id 0 or the name success, which belong to its result`);
    }
    outcomes.unshift({ id: 0, name: "success", type: returns, requiredness: "optional", default: undefined });
  }
  return {
    name,
    args: { kind: "struct", name: `${name}_args`, fields: nameFields(`${name}_args`, args) },
    result: { kind: "struct", name: `${name}_result`, fields: outcomes },
    returns,
    oneway,
    streaming,
  };
}
