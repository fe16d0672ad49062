/**
 * The TypeScript types of a method's arguments and result, on each side of the wire.
 * @module
 */

import type { Methods } from "../schema/service.ts";
import type { Infer, InferInput, Type } from "../schema/types.ts";

export type AnyMethod = Methods[string];
// biome-ignore lint/suspicious/noConfusingVoidType: it is what a void method returns.
type Nothing = void;

export type Args<M extends AnyMethod> = StreamedOr<M, "args", Infer<M["args"]>>;
export type ArgsInput<M extends AnyMethod> = StreamedOr<M, "argsInput", InferInput<M["args"]>>;

export type Returned<M extends AnyMethod> = StreamedOr<M, "returned", ValueOf<M["returns"]>>;
export type ReturnedInput<M extends AnyMethod> = StreamedOr<M, "returnedInput", InputOf<M["returns"]>>;

/** The type that `withStreams` has given this part of the method, or else `Plain`. */
type StreamedOr<M, Part extends string, Plain> = "~streams" extends keyof M
  ? NonNullable<M["~streams" & keyof M]> extends Record<Part, infer Replaced>
    ? Replaced
    : never
  : Plain;

type ValueOf<Returns> = Returns extends Type ? Infer<Returns> : Nothing;
/** What a handler of a void method returns is ignored. */
type InputOf<Returns> = Returns extends Type ? InferInput<Returns> : unknown;
