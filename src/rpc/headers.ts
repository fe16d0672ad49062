/**
 * The call options that travel as fbthrift's well-known headers.
 * @module
 */

import type { HeadersInput } from "../framing/header/codec.ts";
import { choiceOption } from "../wire/settings.ts";
import type { CallOptions, Priority } from "./channel.ts";
import { durationOption } from "./timers.ts";

/** THeader's flag for a sender that copes with replies in any order. */
export const OUT_OF_ORDER = 0x0001;

export const CLIENT_TIMEOUT = "client_timeout";
export const QUEUE_TIMEOUT = "queue_timeout";
const PRIORITY = "thrift_priority";

/** The number of each on the wire is its index. */
const priorities: readonly [Priority, ...Priority[]] = ["high-important", "high", "important", "normal", "best-effort"];

export const noHeaders: ReadonlyMap<string, never> = /* @__PURE__ */ new Map<string, never>();

/** A new map, in which the later ones win. */
export function mergeHeaders(...inputs: (HeadersInput | undefined)[]): Map<string, string | Uint8Array> {
  const merged = new Map<string, string | Uint8Array>();
  for (const input of inputs) {
    if (!input) continue;
    for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) merged.set(name, value);
  }
  return merged;
}

export function headersOf(options: CallOptions): Map<string, string | Uint8Array> {
  const headers = mergeHeaders(options.headers);
  const timeoutMs = durationOption("timeoutMs", options.timeoutMs);
  const queueTimeoutMs = durationOption("queueTimeoutMs", options.queueTimeoutMs);
  if (Number.isFinite(timeoutMs)) headers.set(CLIENT_TIMEOUT, String(Math.ceil(timeoutMs)));
  if (Number.isFinite(queueTimeoutMs)) headers.set(QUEUE_TIMEOUT, String(Math.ceil(queueTimeoutMs)));
  if (options.priority !== undefined) {
    headers.set(PRIORITY, String(priorities.indexOf(choiceOption("priority", options.priority, priorities))));
  }
  return headers;
}

/** Zero means unset, and so does anything that is not a number. */
export function durationIn(headers: ReadonlyMap<string, string>, name: string): number | undefined {
  const text = headers.get(name);
  return (text !== undefined && /^\d{1,15}$/.test(text) && Number(text)) || undefined;
}

export function priorityIn(headers: ReadonlyMap<string, string>): Priority | undefined {
  const text = headers.get(PRIORITY);
  return priorities.find((_, index) => String(index) === text);
}
