import { ThriftError } from "../wire/errors.ts";
import { escapeControls, nearest, quote } from "../wire/text.ts";
import type { Span } from "./ast.ts";

export type IdlErrorCode = "syntax" | "unknown-name" | "invalid-definition" | "size-limit" | "depth-limit";

/** The text of a file, under the name that messages give it. */
export interface Source {
  readonly path: string;
  readonly text: string;
}

/** Reads as `api.thrift:3:6: Unknown type "Spam". Did you mean "Span"?`, then the source line with a caret. */
export class IdlError extends ThriftError<IdlErrorCode> {
  override readonly name: string = "IdlError";
  /** What is wrong, without the place. */
  readonly reason: string;
  readonly file: string;
  /** From 1; `undefined` when the fault has no place in the file, as when a caller asks for an unknown name. */
  readonly line: number | undefined;
  readonly column: number | undefined;

  /** @internal */
  constructor(code: IdlErrorCode, reason: string, source: Source, at?: Span) {
    const place = escapeControls(source.path) + (at ? `:${at.line}:${at.column}` : "");
    super(code, `${place}: ${escapeControls(reason)}${at ? excerpt(source.text, at.start) : ""}`);
    this.reason = reason;
    this.file = source.path;
    this.line = at?.line;
    this.column = at?.column;
  }
}

const excerptReach = 100;

function excerpt(text: string, index: number): string {
  const show = (part: string): string => escapeControls(part.replaceAll("\t", "  "));
  const before = show(text.slice(Math.max(0, index - excerptReach), index).replace(/^.*\n/s, ""));
  const after = show(text.slice(index, index + excerptReach).replace(/\r?\n.*/s, ""));
  return (before + after).trim() === "" ? "" : `\n  ${before}${after}\n  ${" ".repeat([...before].length)}^`;
}

const mostChoicesShown = 20;

/** A sentence to follow "Unknown ...": the nearest of `choices`, or else a list of them. */
export function suggest(name: string, choices: readonly string[]): string {
  const bare = (text: string): string => text.slice(text.lastIndexOf(".") + 1);
  const near = nearest(name, choices) ?? choices.find((choice) => bare(choice) === bare(name));
  if (near !== undefined) return `Did you mean ${quote(near)}?`;
  if (choices.length === 0) return "There are none to choose from.";
  const more = choices.length > mostChoicesShown ? ` and ${choices.length - mostChoicesShown} more` : "";
  return `The choices are ${choices.slice(0, mostChoicesShown).join(", ")}${more}.`;
}
