/**
 * How a server says that it has not run a call. Thrift has no code for that, so it is a fixed message, which reaches the
 * client in any framing and reads as an ordinary error to other libraries.
 * @module
 */

import { ApplicationError } from "../message/application-error.ts";

const MESSAGE = "The call was not run: the server is closing";

export function notRun(): ApplicationError {
  return new ApplicationError("internal-error", MESSAGE);
}

/** For a call that did run. Its error may be another server's refusal, which must not be taken for this server's own. */
export function asRun(error: ApplicationError): ApplicationError {
  return isNotRun(error)
    ? new ApplicationError("internal-error", "The handler called a server that is closing")
    : error;
}

/** Whether a reply says that the call was not run, so that it is safe to send it elsewhere. */
export function isNotRun(error: unknown): boolean {
  return error instanceof ApplicationError && error.code === "internal-error" && error.message === MESSAGE;
}
