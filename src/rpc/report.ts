import { ignore } from "../stream/source.ts";
import { ThriftError } from "../wire/errors.ts";
import { quote } from "../wire/text.ts";
import type { Envelope } from "../wire/wire-type.ts";
import type { ConnectionInfo } from "./context.ts";

export interface ErrorPlace {
  /** Absent when the error belongs to no call, as with bytes that are not Thrift. */
  readonly envelope?: Envelope | undefined;
  readonly connection?: ConnectionInfo | undefined;
}

/** Is told of each error whose text the peer does not get. */
export type ErrorHook = (error: unknown, place: ErrorPlace) => void;

/** Our own errors say where in the data they are, so their stack is noise. */
export function printError(error: unknown, { envelope, connection }: ErrorPlace): void {
  const subject = envelope ? `the call to ${quote(envelope.name)}` : "a connection";
  const peer = connection?.remoteAddress ? ` from ${connection.remoteAddress}` : "";
  console.error("%s", `thriftstream: ${subject}${peer} failed:`, error instanceof ThriftError ? error.message : error);
}

/** A hook that fails must not take the server down. */
export function report(hook: ErrorHook, error: unknown, place: ErrorPlace): void {
  (async () => hook(error, place))()
    .catch((failure) => printError(failure, place))
    .catch(ignore);
}
