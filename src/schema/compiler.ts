/**
 * What the two compilers share: one function for each struct and container, built once for each protocol, so that
 * every call site in it sees a single shape.
 * @module
 */

import type { Template } from "../wire/template.ts";
import type { Plan } from "./plan.ts";

/** Deeper values go to the interpreter, which turns a stack overflow into an error. */
export const MAX_COMPILED_DEPTH = 200;

/** Wider structs stay interpreted, since the engine would not optimise so large a function anyway. */
const MAX_COMPILED_FIELDS = 2000;

let evalAllowed: boolean | undefined;

export function canCompile(): boolean {
  try {
    return (evalAllowed ??= new Function("return true")() as boolean);
  } catch {
    return (evalAllowed = false);
  }
}

/** A function's source in the making. Names from a schema get into it only through `JSON.stringify`. */
export interface Unit {
  readonly template: Template;
  /** Whether bad UTF-8 is replaced. */
  readonly replace: boolean;
  /** Puts `value` in scope, and gives its name. */
  bind(value: unknown): string;
  /** The name of the function for a struct or container. */
  functionFor(plan: Plan): string;
}

type AnyFunction = (...args: never[]) => unknown;

export interface Generator<F extends AnyFunction> {
  readonly parameters: string;
  readonly helpers: Readonly<Record<string, unknown>>;
  /** Stands in for a function that is not compiled, and leaves its values to the interpreter. */
  readonly giveUp: F;
  body(plan: Plan, unit: Unit): string;
}

export type Compile<F> = (plan: Plan, template: Template, replace: boolean) => F;

export function compiler<F extends AnyFunction>(generator: Generator<F>): Compile<F> {
  const caches = new WeakMap<Template, [strict: WeakMap<Plan, F>, replacing: WeakMap<Plan, F>]>();
  const inProgress = new Set<Plan>();

  function compile(plan: Plan, template: Template, replace: boolean): F {
    let pair = caches.get(template);
    if (!pair) caches.set(template, (pair = [new WeakMap(), new WeakMap()]));
    const cache = pair[replace ? 1 : 0];
    let compiled = cache.get(plan);
    if (compiled) return compiled;
    if (plan.fields.length > MAX_COMPILED_FIELDS) return generator.giveUp;
    // A cycle, or a chain too long for the stack, is closed on first use.
    if (inProgress.has(plan) || inProgress.size > 50) {
      return ((...args) => (compiled ??= compile(plan, template, replace))(...args)) as F;
    }
    inProgress.add(plan);
    try {
      compiled = build(plan, template, replace);
    } finally {
      inProgress.delete(plan);
    }
    cache.set(plan, compiled);
    return compiled;
  }

  function build(plan: Plan, template: Template, replace: boolean): F {
    const scope: Record<string, unknown> = { ...generator.helpers, ...template.helpers };
    let bound = 0;
    const bind = (value: unknown): string => {
      scope[`bound${bound}`] = value;
      return `bound${bound++}`;
    };
    const functionFor = (inner: Plan): string => bind(compile(inner, template, replace));
    const body = generator.body(plan, { template, replace, bind, functionFor });
    // The engine shares one function between equal sources, and then no longer treats what is bound as constant.
    const source = `"use strict"; const { ${Object.keys(scope).join(", ")} } = scope;
      return function compiled${serial++}(${generator.parameters}) { let x = 0, y = 0, length = 0; ${body} };`;
    return new Function("scope", source)(scope) as F;
  }

  return compile;
}

let serial = 0;

/** Evaluates an expression that a generator has built. */
export function evaluate(expression: string): unknown {
  return new Function(`"use strict"; return ${expression}; // ${serial++}`)();
}
