/**
 * What a service consists of, once parents and fbthrift's interactions are resolved.
 * @module
 */

import type * as ast from "./ast.ts";
import type { IdlFile, Located } from "./file.ts";
import { maxIdlDepth } from "./limits.ts";
import { find, need } from "./names.ts";

export interface DeclaredMethod extends Located<ast.FunctionNode> {
  /** The method's name on the wire: `add`, or `Interaction.add`. */
  readonly name: string;
  readonly returns: ast.TypeNode | undefined;
  readonly creates: Located<ast.Interaction> | undefined;
  readonly streaming: "stream" | "sink" | undefined;
}

export function declaredMethod(file: IdlFile, node: ast.FunctionNode, name = node.name): DeclaredMethod {
  const { interaction, returnType } = node;
  const alone =
    returnType?.kind === "TypeReference" ? find(file, returnType.name, ["Interaction"], returnType) : undefined;
  const creates = interaction ? need(file, interaction.name, ["Interaction"], interaction) : alone;
  // Apache only warns of a oneway method with a return type, and no reply is ever sent.
  const returns = node.oneway || (alone && !interaction) ? undefined : returnType;
  return { file, node, name, returns, creates, streaming: node.sink ? "sink" : node.stream && "stream" };
}

/** The interactions that a service performs or has a factory for. */
export function interactionsOf({ file, node }: Located<ast.Service>): Set<Located<ast.Interaction>> {
  const performed = node.performs.map((reference) => need(file, reference.name, ["Interaction"], reference));
  return new Set([...performed, ...node.functions.flatMap((method) => declaredMethod(file, method).creates ?? [])]);
}

/** A service's methods and those of its interactions, but not the inherited ones. */
export function ownMethods(service: Located<ast.Service>): DeclaredMethod[] {
  const plain = service.node.functions.map((method) => declaredMethod(service.file, method));
  const interactive = [...interactionsOf(service)].flatMap(({ file, node }) =>
    node.functions.map((method) => declaredMethod(file, method, `${node.name}.${method.name}`)),
  );
  return [...plain, ...interactive];
}

export function parentOf({ file, node }: Located<ast.Service>): Located<ast.Service> | undefined {
  return node.parent && need(file, node.parent.name, ["Service"], node.parent);
}

/** A service and all that it extends, from the furthest ancestor to the service itself. */
export function lineage(service: Located<ast.Service>): Located<ast.Service>[] {
  const { file, node } = service;
  const services = [service];
  for (let parent = parentOf(service); parent; parent = parentOf(parent)) {
    if (services.push(parent) <= maxIdlDepth) continue;
    file.fail(node.parent, `The parents of ${node.name} form a circle, or a chain past the limit of ${maxIdlDepth}`);
  }
  return services.reverse();
}
