/**
 * Reading the tree of a CEL expression.
 * @module
 */

import type { ASTNode } from "@marcbachmann/cel-js";

export function childrenOf(node: ASTNode): ASTNode[] {
  const parts: unknown[] = node.op === "value" ? [] : [node.args].flat(2);
  return parts.filter((part): part is ASTNode => (part as ASTNode | undefined)?.op !== undefined);
}

export function nodesOf(node: ASTNode): ASTNode[] {
  return [node, ...childrenOf(node).flatMap(nodesOf)];
}

/** The text of a string literal. */
export function textOf(node: ASTNode): string | undefined {
  return node.op === "value" && typeof node.args === "string" ? node.args : undefined;
}

/** The word in a node that may be a field's name, if it has one. */
export function nameIn(node: ASTNode): string[] {
  const name = node.op === "id" ? node.args : node.op === "." ? node.args[1] : textOf(node);
  return name === undefined ? [] : [name];
}

/** The name of a checked node's type. */
export const typeOf = (node: ASTNode): string => String((node as { checkedType?: unknown }).checkedType);
