/**
 * The TypeScript types of a service that has been through `withStreams`.
 * @module
 */

import type { AnyService, Service } from "../../schema/service.ts";
import type { AnyMethod, Args, ArgsInput, Returned, ReturnedInput } from "../method-types.ts";
import type { Streamed } from "./streamed.ts";

/** For each method, the path of its streamed argument or result, or one of each. */
export type StreamPaths<S extends AnyService> = {
  readonly [Name in keyof S["methods"]]?: PathOf<S["methods"][Name]> | readonly PathOf<S["methods"][Name]>[];
};

type PathOf<M extends AnyMethod> = PathsIn<Args<M>> | PathsIn<{ success: Returned<M> }>;

type Container = readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown> | Uint8Array;

/** A struct can hold itself, so past four levels any path passes, and is checked when the program runs. */
type PathsIn<Struct, Depth extends unknown[] = []> = Depth["length"] extends 4
  ? string
  : Struct extends unknown
    ? { [Name in keyof Struct & string]: PathsAt<Name, Struct[Name], Depth> }[keyof Struct & string]
    : never;

type PathsAt<Name extends string, Value, Depth extends unknown[]> = unknown extends Value
  ? Name | `${Name}.${string}`
  : Value extends Container
    ? Name
    : Value extends object
      ? `${Name}.${PathsIn<Value, [...Depth, unknown]>}`
      : never;

export type WithStreams<S extends AnyService, Paths> = Service<{
  readonly [Name in keyof S["methods"]]: Name extends keyof Paths
    ? Streaming<S["methods"][Name], Extract<Paths[Name] extends readonly (infer Each)[] ? Each : Paths[Name], string>>
    : S["methods"][Name];
}>;

type Streaming<M extends AnyMethod, Path extends string> = Pick<M, keyof AnyMethod> & {
  /** Never set: it carries the types that handlers and clients use in place of the method's own. */
  readonly "~streams"?: {
    readonly args: Replace<Args<M>, Path, "read">;
    readonly argsInput: Replace<ArgsInput<M>, Path, "write">;
    readonly returned: Replace<{ success: Returned<M> }, Path, "read">["success"];
    readonly returnedInput: Replace<{ success: ReturnedInput<M> }, Path, "write">["success"];
  };
};

type Direction = "read" | "write";

/** `Struct` with a streamed value at `Path`. An untyped struct stays as it is. */
type Replace<Struct, Path extends string, D extends Direction> = {
  [Name in keyof Struct]: Name extends Path
    ? AsStreamed<Struct[Name], D>
    : [Below<Path, Name>] extends [never]
      ? Struct[Name]
      : ReplaceInside<Struct[Name], Below<Path, Name>, D>;
};

type ReplaceInside<Value, Path extends string, D extends Direction> = Value extends object
  ? Replace<Value, Path, D>
  : Value;

type Below<Path, Name> = Path extends `${Name & string}.${infer Rest}` ? Rest : never;

/** A writer may still give the whole value. */
type AsStreamed<Value, D extends Direction> = D extends "write"
  ? Value | (Value extends Container ? Streamed<Readonly<ItemOf<Value>> | ItemOf<Value>> : never)
  : unknown extends Value
    ? Streamed<unknown>
    : Value extends Container
      ? Streamed<ItemOf<Value>>
      : Value;

type ItemOf<Value> = Value extends Uint8Array ? Value : Value extends Iterable<infer Item> ? Item : never;
