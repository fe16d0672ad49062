/**
 * What the compilers share. Each struct gets a function of its own for each protocol, so that every property access in
 * it sees objects of few shapes, which the engine optimises well.
 * @module
 */

import { numberKind } from "../schema/number-kind.ts";
import type { Plan } from "../schema/plan.ts";
import type { Template } from "../wire/template.ts";
import { isNested, WireType } from "../wire/wire-type.ts";

/** Deeper values go to the interpreter, which turns a stack overflow into an error. */
export const MAX_COMPILED_DEPTH = 200;

/** Compiled code keeps indexes in 32-bit integers, so values that lie further into a buffer go to the interpreter. */
export const MAX_COMPILED_INDEX = 2 ** 30 - 1;

/** The default of `Generator.maxFields`. */
const MAX_COMPILED_FIELDS = 2000;

/** The fields of all the structs that have been compiled in this process. */
export const compiledSoFar = { fields: 0 };

/**
 * The engine inlines only small functions, and a call costs about as much as a field. So containers, and the small flat
 * structs in them, go into their owner's function until that has this many values in all.
 */
const MAX_INLINED_VALUES = 48;
const isSmallAndFlat = ({ fields }: Plan): boolean =>
  fields.length <= 8 && !fields.some((field) => isNested(field.plan.wireType));

/** Such a list's loop is the hot part of its owner. In a small function of its own, it is optimised much sooner. */
const isListOfNumbers = ({ kind, element }: Plan): boolean => kind !== "map" && numberKind(element) !== undefined;

let evalAllowed: boolean | undefined;

/** Whether the runtime allows `new Function`. A Content Security Policy may forbid it. */
export function canCompile(): boolean {
  try {
    return (evalAllowed ??= new Function("return true")() as boolean);
  } catch {
    return (evalAllowed = false);
  }
}

/** A function that is being generated. Names from a schema must go through `JSON.stringify` to get into its source. */
export interface Unit<T extends Template = Template> {
  readonly template: T;
  /** Whether bad UTF-8 is replaced. */
  readonly replace: boolean;
  /** Puts `value` in scope, and gives its name. */
  bind(value: unknown): string;
  /** An expression for the function of a struct or container, which is compiled when it is first evaluated. */
  functionFor(plan: Plan): string;
  /** Whether to generate a struct or container inside this function. Each `true` leaves less room for later ones. */
  inlines(plan: Plan, isElement: boolean): boolean;
  /** A new variable name that starts with `stem`. */
  fresh(stem: string): string;
}

type AnyFunction = (...args: never[]) => unknown;

export interface Generator<F extends AnyFunction, T extends Template> {
  readonly parameters: string;
  readonly helpers: Readonly<Record<string, unknown>>;
  /** Stands in for a function that is not compiled, and leaves its values to the interpreter. */
  readonly giveUp: F;
  /** A struct with more fields than this gets `giveUp`. */
  readonly maxFields?: number;
  body(plan: Plan, unit: Unit<T>): string;
}

export type Compile<F, T> = (plan: Plan, template: T, replace: boolean) => F;

export function compiler<F extends AnyFunction, T extends Template>(generator: Generator<F, T>): Compile<F, T> {
  const caches = new WeakMap<T, [strict: WeakMap<Plan, F>, replacing: WeakMap<Plan, F>]>();

  function compile(plan: Plan, template: T, replace: boolean): F {
    let pair = caches.get(template);
    if (!pair) caches.set(template, (pair = [new WeakMap(), new WeakMap()]));
    const cache = pair[replace ? 1 : 0];
    let compiled = cache.get(plan);
    if (compiled) return compiled;
    if (plan.fields.length > (generator.maxFields ?? MAX_COMPILED_FIELDS)) return generator.giveUp;
    cache.set(plan, (compiled = build(plan, template, replace)));
    return compiled;
  }

  function build(plan: Plan, template: T, replace: boolean): F {
    const scope: Record<string, unknown> = { ...generator.helpers, ...template.helpers };
    let names = 0;
    let room = MAX_INLINED_VALUES - plan.fields.length;
    const fresh = (stem: string): string => stem + names++;
    const bind = (value: unknown): string => {
      const name = fresh("bound");
      scope[name] = value;
      return name;
    };
    const inlines = (inner: Plan, isElement: boolean): boolean => {
      const fits =
        (inner.wireType === WireType.Struct ? isElement && isSmallAndFlat(inner) : !isListOfNumbers(inner)) &&
        (room -= 2 + inner.fields.length) >= 0;
      if (fits) compiledSoFar.fields += inner.fields.length;
      return fits;
    };
    let slots = "";
    const functionFor = (inner: Plan): string => {
      // The call of a constant is quicker, and so small a function is not worth putting off.
      if (isListOfNumbers(inner)) return bind(compile(inner, template, replace));
      const slot = fresh("inner");
      slots += `var ${slot};`;
      return `(${slot} ??= ${bind(() => compile(inner, template, replace))}())`;
    };
    compiledSoFar.fields += plan.fields.length;
    const body = generator.body(plan, { template, replace, bind, functionFor, inlines, fresh });
    // The serial number keeps sources distinct: the engine shares the code of equal ones, and then no longer treats what
    // is bound as constant. The parentheses make it parse the function once instead of twice.
    const source = `"use strict"; const { ${Object.keys(scope).join(", ")} } = scope; ${slots}
      return (function compiled${serial++}(${generator.parameters}) { let x = 0, y = 0, length = 0; ${body} });`;
    return new Function("scope", source)(scope) as F;
  }

  return compile;
}

let serial = 0;

/** Evaluates an expression that a generator has built. */
export function evaluate(expression: string): unknown {
  return new Function(`"use strict"; return ${expression}; // ${serial++}`)();
}
