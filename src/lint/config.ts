/**
 * Validates a thriftcheck configuration, and converts the several forms that it allows into one.
 * @module
 */

import { suggest } from "../idl/errors.ts";
import { ThriftError } from "../wire/errors.ts";
import { describeValue, escapeControls, quote } from "../wire/text.ts";
import { globRegExp, goRegExp } from "./patterns.ts";
import { type TypeRule, typeNames } from "./type-test.ts";

type Patterns = Readonly<Record<string, string>> | readonly Readonly<Record<string, string>>[];

/** The same tree as in `.thriftcheck.toml`. */
export interface LintConfig {
  readonly includes?: readonly string[];
  readonly checks?: {
    readonly enabled?: readonly string[];
    readonly disabled?: readonly string[];
    readonly enum?: { readonly size?: { readonly warning?: number; readonly error?: number } };
    /** From a glob for the linted file to an expression for the paths that it may not include. */
    readonly include?: { readonly restricted?: Patterns };
    readonly names?: { readonly reserved?: readonly string[] };
    /** From a scope to an expression that its namespace must match. */
    readonly namespace?: { readonly patterns?: Patterns };
    readonly map?: { readonly key?: Partial<TypeRule>; readonly value?: Partial<TypeRule> };
    readonly set?: Partial<TypeRule>;
    readonly types?: Partial<TypeRule>;
  };
}

export class ConfigError extends ThriftError<"invalid-config"> {
  /** The keys that lead to the fault, as they were written. */
  readonly keys: readonly string[];

  constructor(message: string, keys: readonly string[] = []) {
    super("invalid-config", escapeControls(message));
    this.keys = keys;
  }
}

type Reader<T> = (value: unknown, keys: readonly string[]) => T;

function refuse(value: unknown, keys: readonly string[], expected: string): never {
  const subject = keys.length === 0 ? "The configuration" : keys.join(".");
  throw new ConfigError(`${subject} is ${describeValue(value)}, expected ${expected}`, keys);
}

function entriesOf(value: unknown, keys: readonly string[]): [string, unknown][] {
  const isTable = Object.prototype.toString.call(value) === "[object Object]";
  return value === undefined || value === null ? [] : isTable ? Object.entries(value) : refuse(value, keys, "a table");
}

const listOf = (value: unknown): readonly unknown[] => (value === undefined || value === null ? [] : [value].flat());

const text: Reader<string> = (value, keys) =>
  ["string", "number", "boolean"].includes(typeof value) ? String(value) : refuse(value, keys, "a string");

const texts: Reader<string[]> = (value, keys) => listOf(value).map((item) => text(item, keys));

const count: Reader<number> = (value, keys) => {
  const number = typeof value === "string" && /^\s*[+-]?\d+\s*$/.test(value) ? Number(value) : (value ?? 0);
  return Number.isInteger(number) ? (number as number) : refuse(value, keys, "an integer");
};

const types: Reader<string[]> = (value, keys) => {
  const names = texts(value, keys);
  const unknown = names.find((name) => !typeNames.includes(name));
  if (unknown === undefined) return names;
  const advice = unknown === "byte" ? 'Write "i8".' : suggest(unknown, typeNames);
  throw new ConfigError(`Unknown type ${quote(unknown)} in ${keys.join(".")}. ${advice}`, [...keys, unknown]);
};

export interface Pattern {
  readonly source: string;
  readonly expression: RegExp;
}

function compile(compiler: (source: string) => RegExp, source: string, keys: readonly string[]): RegExp {
  try {
    return compiler(source);
  } catch (error) {
    throw new ConfigError(`Bad pattern ${quote(source)} in ${keys.join(".")}: ${(error as Error).message}`, keys);
  }
}

/** A table, or a list of tables in which later keys win. */
const patterns: Reader<Map<string, Pattern>> = (value, keys) => {
  const entries = listOf(value).flatMap((item) => entriesOf(item, keys));
  return new Map(
    entries.map(([key, written]) => {
      const source = text(written, [...keys, key]);
      return [key, { source, expression: compile(goRegExp, source, [...keys, key]) }];
    }),
  );
};

const restrictions: Reader<{ glob: RegExp; expression: RegExp }[]> = (value, keys) =>
  Array.from(patterns(value, keys), ([glob, { expression }]) => ({
    glob: compile(globRegExp, glob, [...keys, glob]),
    expression,
  }));

/** Keys are matched in any case. */
function table<Shape extends Record<string, Reader<unknown>>>(
  shape: Shape,
): Reader<{ [Key in keyof Shape]: ReturnType<Shape[Key]> }> {
  return (value, keys) => {
    const known = Object.keys(shape);
    const given = new Map<string, [key: string, value: unknown]>();
    for (const [key, item] of entriesOf(value, keys)) {
      const name = known.find((candidate) => candidate.toLowerCase() === key.toLowerCase());
      const path = [...keys, key];
      if (name === undefined)
        throw new ConfigError(`Unknown key ${quote(path.join("."))}. ${suggest(key, known)}`, path);
      if (given.has(name)) throw new ConfigError(`The key ${quote(path.join("."))} is given twice`, path);
      given.set(name, [key, item]);
    }
    const entries = Object.entries(shape).map(([name, read]) => {
      const [key, item] = given.get(name) ?? [name, undefined];
      return [name, read(item, [...keys, key])];
    });
    return Object.fromEntries(entries);
  };
}

/** An absent setting stays `undefined`, because an empty one means something else. */
function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value, keys) => (value === undefined || value === null ? undefined : read(value, keys));
}

const scalarsByDefault = (rule: TypeRule): TypeRule =>
  rule.allowedTypes.length > 0 ? rule : { ...rule, allowedTypes: ["base", "enum"] };

export type Settings = ReturnType<typeof readConfig>;

export function readConfig(config: unknown) {
  const typeRule = table({ allowedTypes: types, disallowedTypes: types });
  // thriftcheck's README puts these keys at the top, but it reads them under `checks`. Both work; `checks` wins.
  const inEitherPlace = {
    enabled: optional(texts),
    disabled: optional(texts),
    enum: table({ size: table({ warning: optional(count), error: optional(count) }) }),
    include: table({ restricted: optional(restrictions) }),
    names: table({ reserved: optional(texts) }),
    namespace: table({ patterns: optional(patterns) }),
  };
  const typeRules = { map: table({ key: typeRule, value: typeRule }), set: typeRule, types: typeRule };
  const top = table({ includes: texts, checks: table({ ...inEitherPlace, ...typeRules }), ...inEitherPlace })(
    config,
    [],
  );
  const { checks } = top;
  return {
    includes: top.includes,
    enabled: checks.enabled ?? top.enabled ?? [],
    disabled: checks.disabled ?? top.disabled ?? [],
    enumWarning: checks.enum.size.warning ?? top.enum.size.warning ?? 0,
    enumError: checks.enum.size.error ?? top.enum.size.error ?? 0,
    restricted: checks.include.restricted ?? top.include.restricted ?? [],
    reserved: new Set(checks.names.reserved ?? top.names.reserved),
    namespaces: checks.namespace.patterns ?? top.namespace.patterns,
    mapKey: scalarsByDefault(checks.map.key),
    mapValue: checks.map.value,
    setValue: scalarsByDefault(checks.set),
    types: checks.types,
  };
}
