/**
 * The linter's configuration files. The parsers of TOML and YAML are loaded only when a file needs them.
 * @module
 */

import { extname } from "node:path";
import { decodeText } from "../../idl/decode-text.ts";
import { ConfigError, type LintConfig, readConfig } from "../../lint/config.ts";
import { quote } from "../../wire/text.ts";
import { pathArgument } from "../paths.ts";
import { readPastLimit } from "./disk-host.ts";

const maxConfigBytes = 1_048_576;

/** A fault in a configuration file. `line` is absent when it cannot be tied to one line. */
type Fail = (reason: string, line?: number) => never;

const parsers = new Map<string, (text: string, fail: Fail) => unknown>([
  [".toml", parseToml],
  [".json", parseJson],
  [".yaml", parseYaml],
  [".yml", parseYaml],
]);

/** Reads and checks a thriftcheck configuration, in the format that its extension names. */
export async function loadLintConfig(file: string | URL): Promise<LintConfig> {
  const path = pathArgument(file);
  const fail: Fail = (reason, line) => {
    throw new ConfigError(`${path}${line === undefined ? "" : `:${line}`}: ${reason}`);
  };
  const parse = parsers.get(extname(path).toLowerCase());
  if (parse === undefined)
    return fail(`The name of a configuration file must end in ${[...parsers.keys()].join(", ")}`);
  const bytes = readPastLimit(path, maxConfigBytes);
  if (bytes.length > maxConfigBytes) fail(`The file is longer than the limit of ${maxConfigBytes} bytes`);
  const text = decodeText(bytes);
  const config = text.trim() === "" ? {} : ((await parse(text, fail)) ?? {});
  try {
    readConfig(config);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    fail(error.message, lineOfKeys(text, error.keys));
  }
  return config;
}

const lineAt = (text: string, index: number): number => text.slice(0, index).split("\n").length;

/** The parsers keep no positions, so this looks for each key in turn, as a whole word and outside comment lines. */
function lineOfKeys(text: string, keys: readonly string[]): number | undefined {
  const code = text.replace(/^[ \t]*#.*/gm, "");
  let index: number | undefined;
  for (const key of keys) {
    const word = new RegExp(`(?<!\\w)${key.replace(/\W/g, "\\$&")}(?!\\w)`, "g");
    word.lastIndex = index ?? 0;
    index = word.exec(code)?.index ?? index;
  }
  return index === undefined ? undefined : lineAt(code, index);
}

async function parseToml(text: string, fail: Fail): Promise<unknown> {
  const { parse } = await import("smol-toml");
  try {
    return parse(text);
  } catch (error) {
    const { message, line } = error as Error & { line?: number };
    return fail(message.replace(/\n.*/s, ""), line);
  }
}

async function parseYaml(text: string, fail: Fail): Promise<unknown> {
  const { parseDocument, visit } = await import("yaml");
  const document = parseDocument(text, { merge: true, prettyErrors: false });
  for (const { message, pos } of document.errors) fail(`Invalid YAML: ${message}`, lineAt(text, pos[0]));
  try {
    // Names such as `True` and `NULL` are worth reserving, so scalars stay as they were typed.
    visit(document, {
      Scalar(key, scalar) {
        const isUnset = scalar.value === null && typeof key !== "number";
        if (!isUnset && typeof scalar.value !== "symbol") scalar.value = scalar.source;
      },
    });
    return document.toJS();
  } catch (error) {
    return fail(`Invalid YAML: ${(error as Error).message}`);
  }
}

function parseJson(text: string, fail: Fail): unknown {
  const fault = jsonFault(text);
  if (fault !== undefined) {
    const reason = fault.replace(/(?: in JSON)? at position.*|, (?:\.\.\.)?".*/s, "");
    return fail(`Invalid JSON: ${reason}`, lineAt(text, jsonFaultIndex(text)));
  }
  // JSON.parse would silently keep the last of two equal keys.
  const objects: Set<string>[] = [];
  for (const { 0: token, 1: key, 2: colon, index } of text.matchAll(/[{}]|("(?:[^"\\]|\\.)*")(\s*:)?/g)) {
    if (token === "{") objects.push(new Set());
    if (token === "}") objects.pop();
    if (key === undefined || colon === undefined) continue;
    if (objects.at(-1)?.has(key)) fail(`The key ${quote(JSON.parse(key))} is given twice`, lineAt(text, index));
    objects.at(-1)?.add(key);
  }
  return JSON.parse(text);
}

function jsonFault(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

/** Locates a JSON error, which `JSON.parse` may not do, by finding the longest prefix that could still be valid. */
function jsonFaultIndex(text: string): number {
  let [good, bad] = [0, text.trimEnd().length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    const fault = jsonFault(text.slice(0, middle));
    if (fault === undefined || new RegExp(`^Unexpected end|position ${middle}\\b`).test(fault)) good = middle;
    else bad = middle;
  }
  return good;
}
