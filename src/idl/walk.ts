/**
 * Depth-first traversal of the syntax tree, parents before children.
 * @module
 */

import type { Node } from "./ast.ts";

/** The ancestors of the node being visited. The walker changes as the walk goes on, so do not keep it. */
export interface Walker {
  /** The parent node, or `undefined` at the node where the walk began. */
  readonly parent: Node | undefined;
  /** A new array of the node's ancestors, nearest first. */
  ancestors(): Node[];
}

/** Return nothing to go on into the node's children, `false` to skip them, or another visitor to use for them. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function without a return statement must fit.
export type Visitor = (node: Node, walker: Walker) => Visitor | false | void;

/** Visits `root` and all beneath it. Several visitors share one pass without affecting each other. */
export function walk(root: Node, ...visitors: Visitor[]): void {
  const path: Node[] = [];
  const walker: Walker = {
    get parent() {
      return path.at(-1);
    },
    ancestors: () => path.toReversed(),
  };
  const visit = (node: Node, active: readonly Visitor[]): void => {
    const next: Visitor[] = [];
    for (const visitor of active) {
      const result = visitor(node, walker);
      if (result !== false) next.push(typeof result === "function" ? result : visitor);
    }
    if (next.length === 0) return;
    path.push(node);
    for (const child of childrenOf(node)) if (child) visit(child, next);
    path.pop();
  };
  visit(root, visitors);
}

function childrenOf(node: Node): readonly (Node | undefined)[] {
  const before = "structuredAnnotations" in node ? node.structuredAnnotations : [];
  const after = "annotations" in node ? node.annotations : [];
  return before.length + after.length === 0 ? partsOf(node) : [...before, ...partsOf(node), ...after];
}

function partsOf(node: Node): readonly (Node | undefined)[] {
  switch (node.kind) {
    case "Program":
      return [...node.headers, ...node.definitions];
    case "Constant":
      return [node.type, node.value];
    case "Typedef":
      return [node.type];
    case "Struct":
      return node.fields;
    case "Field":
      return [node.type, node.default];
    case "Service":
    case "Interaction":
      return node.functions;
    case "Function":
      return [node.returnType, node.sink, node.sinkResponse, node.stream, ...node.parameters, ...node.exceptions];
    case "Flow":
      return [node.type, ...node.exceptions];
    case "MapType":
      return [node.keyType, node.valueType];
    case "ListType":
    case "SetType":
      return [node.valueType];
    case "ConstantMapItem":
      return [node.key, node.value];
    case "ConstantStructItem":
      return [node.value];
    default:
      return "items" in node ? node.items : [];
  }
}
