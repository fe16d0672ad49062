import type { Drain } from "../../io/sink.ts";
import { escapeControls } from "../../wire/text.ts";
import { UsageError } from "../failure.ts";
import { isTerminal } from "./standard-output.ts";

/** Whether output to this path, or without one to standard output, would appear on a terminal. */
export function namesTerminal(path: string | undefined): boolean {
  if (path === undefined || path === "/dev/stdout" || path === "/dev/fd/1") return isTerminal(1);
  if (path === "/dev/stderr" || path === "/dev/fd/2") return isTerminal(2);
  return /^\/dev\/(tty\w*|pts\/\d+)$/.test(path);
}

/** @param otherWay Another remedy, such as a flag that gives text. */
export function binaryForTerminal(otherWay?: string): UsageError {
  const remedies = `${otherWay ? `${otherWay}, ` : ""}use -o FILE, or redirect standard output`;
  return new UsageError(`Binary data would garble the terminal: ${remedies}`);
}

/**
 * Escapes the characters in JSON text that a terminal would act on. JSON allows most of them inside its strings, where the
 * escape means the same. Line feeds and tabs stay, since they may stand between values.
 */
export function escapingControls(drain: Drain): Drain {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const write = (text: string): Promise<void> => drain.write(Buffer.from(text.replace(/[^\n\t]+/g, escapeControls)));
  return {
    ...drain,
    write: (chunk) => write(decoder.decode(chunk, { stream: true })),
    async close() {
      await write(decoder.decode());
      await drain.close();
    },
  };
}
