import { planOf } from "../../schema/plan.ts";
import type { Type } from "../../schema/types.ts";
import { isBytes } from "../../wire/byte-input.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { describeValue, escapeControls } from "../../wire/text.ts";
import { isWireType, wireTypeName } from "../../wire/wire-type.ts";
import { Reader } from "../reader.ts";
import { Writer } from "../writer.ts";
import { DebugPrinter, type DebugStringOptions } from "./debug-string.ts";

export interface LogCallsOptions extends Omit<DebugStringOptions, "indent"> {
  /** Takes one line for each call, once the call has ended. @default console.error */
  readonly log?: ((line: string) => void) | undefined;
  /** Begins each line. @default "" */
  readonly prefix?: string | undefined;
}

/**
 * Wraps a reader or writer of any protocol, so that each call is logged with its arguments and its outcome. The bytes
 * stay the same.
 * @example
 * const reader = logCalls(compact.reader(source), { prefix: "in: " });
 * await reader.readFieldBegin(); // in: readFieldBegin() => { id: 1, type: i32 }
 */
export function logCalls<Target extends Reader | Writer>(target: Target, options: LogCallsOptions = {}): Target {
  if (!(target instanceof Reader || target instanceof Writer)) {
    throw new TypeError(`Cannot log the calls of ${describeValue(target)}: expected a protocol's reader or writer`);
  }
  return logging(target, options);
}

function logging<Target extends object>(target: Target, options: LogCallsOptions): Target {
  const { log = console.error, prefix = "" } = options;
  const printer = new DebugPrinter({ ...options, indent: 0 });

  function call(name: string, method: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    const head = `${prefix}${name}(${showArguments(printer, name, args).join(", ")})`;
    const succeed = (result: unknown): unknown => {
      const shown = name === "read" ? showAs(printer, args[0], result) : show(printer, result);
      log(result === undefined && name !== "readFieldBegin" ? head : `${head} => ${shown}`);
      return result;
    };
    const fail = (error: unknown): never => {
      log(`${head} failed: ${show(printer, error)}`);
      throw error;
    };
    let outcome: unknown;
    try {
      outcome = method.apply(target, name === "readWith" ? withLoggedTokens(args, options) : args);
    } catch (error) {
      fail(error);
    }
    return outcome instanceof Promise ? outcome.then(succeed, fail) : succeed(outcome);
  }

  return new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== "function" || typeof name !== "string" || name in Object.prototype) return member;
      return (...args: unknown[]) => call(name, member as () => unknown, args);
    },
  });
}

/** The arguments of `readWith`, with a callback whose tokens are logged too. */
function withLoggedTokens([type, read]: unknown[], options: LogCallsOptions): unknown[] {
  return [type, typeof read === "function" ? (tokens: object) => read(logging(tokens, options)) : read];
}

function showArguments(printer: DebugPrinter, name: string, args: readonly unknown[]): string[] {
  return args.map((argument, index) => {
    if (name === "write" && index === 1) return showAs(printer, args[0], argument);
    return (name === "skip" || name === "readWith") && isWireType(argument)
      ? wireTypeName(argument)
      : show(printer, argument);
  });
}

function showAs(printer: DebugPrinter, type: unknown, value: unknown): string {
  try {
    return printer.print(planOf(type as Type, resolveSettings()), value);
  } catch {
    return describeValue(value); // The call itself says what is wrong with its arguments.
  }
}

/** Prints an argument or a result: a scalar, a type, an error or a header. */
function show(printer: DebugPrinter, value: unknown, isMember = false): string {
  if (typeof value === "string") return printer.string(value);
  if (isBytes(value)) return printer.bytes(value);
  if (value instanceof Error) return escapeControls(value.message);
  if (isMember || value?.constructor !== Object) return describeValue(value);
  if ("kind" in (value as object)) return escapeControls(String((value as Type).name));
  const members = Object.entries(value as object).map(([key, member]) => {
    const shown = /type$/i.test(key) && isWireType(member) ? wireTypeName(member) : show(printer, member, true);
    return `${escapeControls(key)}: ${shown}`;
  });
  return `{ ${members.join(", ")} }`;
}
