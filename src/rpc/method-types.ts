/**
 * The TypeScript types of a method's arguments and result, on each side of the wire.
 * @module
 */

import type { Methods } from "../schema/service.ts";
import type { Infer, InferInput, Type } from "../schema/types.ts";

type AnyMethod = Methods[string];
// biome-ignore lint/suspicious/noConfusingVoidType: it is what a void method returns.
type Nothing = void;

export type Args<M extends AnyMethod> = Infer<M["args"]>;
export type ArgsInput<M extends AnyMethod> = InferInput<M["args"]>;

export type Returned<M extends AnyMethod> = ValueOf<M["returns"]>;
export type ReturnedInput<M extends AnyMethod> = InputOf<M["returns"]>;

type ValueOf<Returns> = Returns extends Type ? Infer<Returns> : Nothing;
/** What a handler of a void method returns is ignored. */
type InputOf<Returns> = Returns extends Type ? InferInput<Returns> : unknown;
