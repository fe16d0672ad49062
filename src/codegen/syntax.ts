/**
 * Formats TypeScript source, and escapes names and text from the IDL so that they cannot become code.
 * @module
 */

import { escapeControls } from "../wire/text.ts";

export const stringLiteral = (text: string): string => escapeControls(JSON.stringify(text));

export const propertyName = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : stringLiteral(name));

/** In an object literal, a plain `__proto__` would set the prototype. */
export const literalKey = (name: string): string => (name === "__proto__" ? '["__proto__"]' : propertyName(name));

/** TypeScript takes every object to have these, so it refuses a literal that leaves out an optional field so named. */
export const isInherited = (name: string): boolean =>
  /^(?:constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|toLocaleString|toString|valueOf)$/.test(name);

export const indent = (text: string): string => text.replace(/^(?=.)/gm, "  ");

/** Formats members between brackets, one on each line. */
export function block(members: readonly string[], separator: "," | ";", open = "{", close = "}"): string {
  if (members.length === 0) return open + close;
  return `${open}\n${indent(members.map((member) => member + separator).join("\n"))}\n${close}`;
}

const inlineWidth = 90;

/** Formats members between brackets, on one line if they fit. */
export function list(members: readonly string[], open: "{" | "[", close: "}" | "]"): string {
  const line = members.join(", ");
  if (line === "" || line.length > inlineWidth || line.includes("\n")) return block(members, ",", open, close);
  return open === "{" ? `{ ${line} }` : `[${line}]`;
}

/** Lets a bundler drop an unused export, with one mark for all the calls inside it. */
export const pure = (expression: string): string =>
  `/* @__PURE__ */ (() => ${expression.startsWith("{") ? `(${expression})` : expression})()`;

/** Formats text as a JSDoc comment and a line break. Empty text gives an empty string. */
export function jsDoc(text: string): string {
  const lines = text
    .replaceAll("*/", "*\\/")
    // Compilers and bundlers act on these wherever they stand in a comment.
    .replace(/[@#](?=ts-|internal|jsx|__[A-Z_]+__|\s*source(?:Mapping)?URL)/g, (mark) => `&#${mark.charCodeAt(0)};`)
    .trim()
    .split("\n")
    .map((line) => escapeControls(line.replaceAll("\t", "  ").trimEnd()));
  if (lines.length > 1) return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`;
  return lines[0] ? `/** ${lines[0]} */\n` : "";
}
