import { ignore } from "../../io/source.ts";
import { ThriftError } from "../../wire/errors.ts";
import { escapeControls, quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { ConnectionInfo } from "./context.ts";

export interface ErrorPlace {
  /** Absent when the error belongs to no call, as with bytes that are not Thrift. */
  readonly envelope?: Envelope | undefined;
  readonly connection?: ConnectionInfo | undefined;
}

/** Is told of each error whose text the peer does not get. */
export type ErrorHook = (error: unknown, place: ErrorPlace) => void;

const MAX_NESTED_ERRORS = 100;

export function printError(error: unknown, { envelope, connection }: ErrorPlace): void {
  const subject = envelope ? `the call to ${quote(envelope.name)}` : "a connection";
  const peer = connection?.remoteAddress ? ` from ${connection.remoteAddress}` : "";
  console.error("%s", `thriftstream: ${subject}${peer} failed:`, printable(error));
}

/** Escapes control characters, since a peer's text is often in a message. An error that has none is returned as it is. */
function printable(error: unknown): unknown {
  // Our own errors say where in the data they are, so their stack is noise.
  if (error instanceof ThriftError) return escapeControls(error.message);
  if (typeof error === "string") return escapeControls(error);
  if (!(error instanceof Error)) return error;
  const lines = withNested(error).flatMap(({ name, message, stack = "" }) =>
    (String(stack).includes(message) ? `${stack}` : `${name}: ${message}\n${stack}`).split("\n"),
  );
  return lines.every((line) => escapeControls(line) === line) ? error : lines.map(escapeControls).join("\n");
}

/** The error, and those in its `cause`, `errors` and other properties. */
function withNested(error: Error): Error[] {
  const found = new Set([error]);
  for (const outer of found) {
    const values = Object.values(Object.getOwnPropertyDescriptors(outer)).flatMap(({ value }) => value);
    for (const value of values) if (value instanceof Error && found.size < MAX_NESTED_ERRORS) found.add(value);
  }
  return [...found];
}

/** Calls `onError`. A hook that throws or rejects must not take the server down, so its failure is only printed. */
export function report(hook: ErrorHook, error: unknown, place: ErrorPlace): void {
  (async () => hook(error, place))()
    .catch((failure) => printError(failure, place))
    .catch(ignore);
}
