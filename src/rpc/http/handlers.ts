/**
 * What `createFetchHandler` and `toHttpListener` tell each other. It imports only types, so that `thriftstream/node`
 * does not load the server.
 * @module
 */

import type { ConnectionInfo } from "../server/context.ts";
import type { HttpResponder } from "./responder.ts";

/** The responder behind each of our handlers, which lets `toHttpListener` do without `Request` and `Response`. */
export const respondersOfHandlers = /* @__PURE__ */ new WeakMap<object, HttpResponder>();

/** What `toHttpListener` knows of a request's connection, for a handler that it reaches through the user's own function. */
export const connectionsOfRequests = /* @__PURE__ */ new WeakMap<Request, ConnectionInfo>();
