/**
 * Findings, and the forms in which they are printed.
 * @module
 */

import { escapeControls } from "../wire/text.ts";

export interface LintMessage {
  readonly file: string;
  readonly line: number;
  /** The column, counted from 1 in bytes of UTF-8. */
  readonly column: number;
  readonly severity: "warning" | "error";
  readonly message: string;
  /** The name of the check, or `parse` for a syntax error. */
  readonly check: string;
}

export const messageFormats = ["text", "json", "github"] as const;
export type MessageFormat = (typeof messageFormats)[number];

/** `"text"` is thriftcheck's line for each message, `"json"` one array, and `"github"` workflow commands. */
export function formatMessages(messages: readonly LintMessage[], format: MessageFormat = "text"): string {
  if (format === "json") return `${JSON.stringify(messages, undefined, 2).replace(/[^\n]+/g, escapeControls)}\n`;
  return messages.map((message) => `${escapeControls((format === "github" ? github : text)(message))}\n`).join("");
}

function text({ file, line, column, severity, message, check }: LintMessage): string {
  return `${file}:${line}:${column}: ${severity}: ${message} (${check})`;
}

function github({ file, line, column, severity, message, check }: LintMessage): string {
  const property = (value: string): string => value.replace(/[%\r\n:,]/g, encodeURIComponent);
  const place = `file=${property(file)},line=${line},col=${column},title=${property(check)}`;
  return `::${severity} ${place}::${message.replace(/[%\r\n]/g, encodeURIComponent)}`;
}
