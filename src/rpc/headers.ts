/**
 * The call options that travel as fbthrift's well-known headers.
 * @module
 */

import type { HeadersInput } from "../framing/header/codec.ts";
import { choiceOption } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import type { CallOptions, Priority } from "./channel.ts";
import { durationOption } from "./timers.ts";

/** THeader's flag for a sender that accepts replies in any order. */
export const OUT_OF_ORDER = 0x0001;

export const CLIENT_TIMEOUT = "client_timeout";
export const QUEUE_TIMEOUT = "queue_timeout";
const PRIORITY = "thrift_priority";

/** A priority is sent as its index in this list. */
const priorities: readonly [Priority, ...Priority[]] = ["high-important", "high", "important", "normal", "best-effort"];

export const noHeaders: ReadonlyMap<string, never> = /* @__PURE__ */ new Map<string, never>();

/** Merges headers into a new map. A later input overrides an earlier one. */
export function mergeHeaders(...inputs: (HeadersInput | undefined)[]): Map<string, string | Uint8Array> {
  const merged = new Map<string, string | Uint8Array>();
  for (const input of inputs) {
    if (!input) continue;
    for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) merged.set(name, value);
  }
  return merged;
}

/** How long a call that starts now may take, by its `timeoutMs` and its `deadline`. 0 or less if the deadline has passed. */
export function timeAllowed({ timeoutMs, deadline }: CallOptions): number {
  const limit = durationOption("timeoutMs", timeoutMs);
  if (deadline === undefined) return limit;
  if (typeof deadline === "number" && !Number.isNaN(deadline)) return Math.min(limit, deadline - Date.now());
  throw new TypeError(`The option deadline is ${describeValue(deadline)}, expected milliseconds since the epoch`);
}

/** The call's own headers, and those that stand for its other options. */
export function headersOf(options: CallOptions): Map<string, string | Uint8Array> {
  const headers = mergeHeaders(options.headers);
  const timeoutMs = Math.max(1, timeAllowed(options)); // A server would read 0 as no timeout.
  const queueTimeoutMs = durationOption("queueTimeoutMs", options.queueTimeoutMs);
  if (Number.isFinite(timeoutMs)) headers.set(CLIENT_TIMEOUT, String(Math.ceil(timeoutMs)));
  if (Number.isFinite(queueTimeoutMs)) headers.set(QUEUE_TIMEOUT, String(Math.ceil(queueTimeoutMs)));
  if (options.priority !== undefined) {
    headers.set(PRIORITY, String(priorities.indexOf(choiceOption("priority", options.priority, priorities))));
  }
  return headers;
}

/** The milliseconds in a header, or `undefined` if it is missing, zero or not a number. */
export function durationIn(headers: ReadonlyMap<string, string>, name: string): number | undefined {
  const text = headers.get(name);
  return (text !== undefined && /^\d{1,15}$/.test(text) && Number(text)) || undefined;
}

export function priorityIn(headers: ReadonlyMap<string, string>): Priority | undefined {
  const text = headers.get(PRIORITY);
  return priorities.find((_, index) => String(index) === text);
}
