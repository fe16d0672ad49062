/**
 * Small types that a generated module declares for itself, so that it relies on little of the library.
 * @module
 */

import type { Scope } from "./scope.ts";

export const readonlyArray = (item: string): string => `readonly ${/^[\w$.]+$/.test(item) ? item : `(${item})`}[]`;

export const setInput = (scope: Scope, item: string): string =>
  `${scope.global("ReadonlySet")}<${item}> | ${readonlyArray(item)}`;

export const mapInput = (scope: Scope, value: string): string =>
  `${scope.global("ReadonlyMap")}<string, ${value}> | { readonly [key: string]: ${value} }`;

function oneOf(scope: Scope): string {
  // The keys of Object are left out, because no literal can say that it lacks `toString`.
  const others = `${scope.global("Exclude")}<keyof T, K | keyof ${scope.global("Object")}>`;
  return `<T, Unset = never> =
  | { [K in keyof T]: ${scope.global("Pick")}<T, K> & { [Other in ${others}]?: Unset } }[keyof T]
  | { [K in keyof T]?: Unset }`;
}

/** The source of each helper type's declaration, from its type parameters on. */
export const helperTypes = {
  MapInput: (scope: Scope): string => `<T> = ${mapInput(scope, "T")}`,
  SetInput: (scope: Scope): string => `<T> = ${setInput(scope, "T")}`,
  OneOf: oneOf,
};

export type Helper = keyof typeof helperTypes;
