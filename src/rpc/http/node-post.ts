/**
 * A POST on `node:http`, which takes a fraction of the CPU of Node's `fetch` and has no time limit of its own. Node's
 * modules are looked up at run time, so this file loads anywhere.
 * @module
 */

import { ignore, openSource, type Source, type Supply } from "../../io/source.ts";
import { fromRawHeaders, type HeaderFields } from "./headers.ts";
import { NodeBody, type NodeMessage } from "./node-body.ts";
import type { Answer, Post } from "./post.ts";

/** The parts of Node's modules that are used here. */
interface NodeModules {
  http: { request(options: object, onResponse: (response: NodeResponse) => void): NodeRequest };
  https: NodeModules["http"];
  url: { urlToHttpOptions(url: URL): Record<"protocol" | "hostname" | "port" | "path", unknown> };
  stream: { pipeline(source: unknown, target: unknown, onEnd: () => void): Source };
  zlib: Record<"createUnzip" | "createInflateRaw" | "createBrotliDecompress", () => unknown>;
}

interface NodeRequest {
  on(event: "error", listener: (error: unknown) => void): unknown;
  on(event: "socket", listener: (socket: NodeSocket) => void): unknown;
  write(chunk: Uint8Array, onWritten: (error?: unknown) => void): unknown;
  end(chunk?: Uint8Array): unknown;
  destroy(error?: unknown): unknown;
}

interface NodeSocket {
  readonly connecting?: boolean;
  once(event: "connect", listener: () => void): unknown;
}

interface NodeResponse extends NodeMessage, AsyncIterable<Uint8Array> {
  readonly statusCode: number;
  readonly statusMessage: string;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly rawHeaders: readonly string[];
}

const host = globalThis as unknown as Record<symbol, object | undefined> & {
  readonly process?: { getBuiltinModule?<Name extends keyof NodeModules>(name: Name): NodeModules[Name] };
};

function builtin<Name extends keyof NodeModules>(name: Name): NodeModules[Name] {
  return host.process?.getBuiltinModule?.(name) as NodeModules[Name];
}

/** @returns `undefined` if the runtime has no `node:http`, or the URL is not one for it. */
export function postByNode(url: URL, agent: object | undefined): Post | undefined {
  const scheme = url.protocol.slice(0, -1);
  const http = scheme === "http" || scheme === "https" ? builtin(scheme) : undefined;
  if (!http) return undefined;
  const { protocol, hostname, port, path } = builtin("url").urlToHttpOptions(url);
  return (fields, body, call) =>
    new Promise((resolve, reject) => {
      // These two are what `fetch` sends. Some firewalls refuse a request that names no user agent.
      const headers: HeaderFields = { "user-agent": "node", "accept-encoding": "gzip, deflate" };
      Object.assign(headers, fields);
      if (!("next" in body)) headers["content-length"] = String(body.length);
      const options = { protocol, hostname, port, path, method: "POST", headers, agent };
      const request = http.request(options, (response) => resolve(answerOf(response)));
      call.onFailure = () => request.destroy();
      request.on("error", reject);
      request.on("socket", (socket) => {
        if (socket.connecting) socket.once("connect", () => (call.isSent = true));
        else call.isSent = true;
      });
      if ("next" in body) pump(body, request).catch((error) => request.destroy(error));
      else request.end(body);
    });
}

async function pump(body: Supply<Uint8Array>, request: NodeRequest): Promise<void> {
  request.on("error", (error) => body.cancel(error));
  for (let chunk = await body.next(); chunk; chunk = await body.next()) {
    const error = await new Promise((resolve) => request.write(chunk as Uint8Array, resolve));
    if (!error) continue;
    // A request that has had its response emits no error, so the producer has not been told.
    body.cancel(error);
    throw error;
  }
  request.end();
}

function answerOf(response: NodeResponse): Answer {
  const { "content-encoding": encoding, "content-length": length } = response.headers;
  return {
    status: response.statusCode,
    statusText: response.statusMessage,
    headers: () => fromRawHeaders(response.rawHeaders),
    supply: encoding === undefined ? new NodeBody(response) : openSource(decompressed(response, encoding)),
    declaredBytes: encoding === undefined ? Number(length) || 0 : 0,
  };
}

/** Undoes the content codings that `fetch` undoes, the last one first. Like `fetch`, it leaves a body in any other alone. */
function decompressed(response: NodeResponse, encoding: string): Source {
  const codings = encoding
    .toLowerCase()
    .split(",")
    .map((coding) => coding.trim());
  const isKnown = codings.length <= 5 && codings.every((coding) => /^(x-gzip|gzip|deflate|br)$/.test(coding));
  return isKnown ? codings.reduceRight<Source>(undo, response) : response;
}

async function* undo(source: Source, coding: string): AsyncGenerator<Uint8Array> {
  const supply = openSource(source);
  const first = await supply.next();
  if (!first) return;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let chunk: Uint8Array | undefined = first; chunk; chunk = await supply.next()) yield chunk;
  }
  const zlib = builtin("zlib");
  // Some servers leave out the zlib header that "deflate" calls for, whose first byte ends in 8.
  const isRaw = coding === "deflate" && ((first[0] as number) & 0x0f) !== 8;
  const decoder =
    coding === "br" ? zlib.createBrotliDecompress() : isRaw ? zlib.createInflateRaw() : zlib.createUnzip();
  yield* builtin("stream").pipeline(chunks(), decoder, ignore) as AsyncIterable<Uint8Array>;
}

/** Where Node's `fetch` keeps its dispatcher, in newer versions and in older ones. */
const dispatcherKeys = /* @__PURE__ */ [2, 1].map((version) => Symbol.for(`undici.globalDispatcher.${version}`));

let lastCheck: { readonly fetch: unknown; readonly dispatcher: unknown; readonly isStock: boolean } | undefined;

/**
 * Whether the global `fetch` is Node's own and unconfigured, so that nothing is lost by going around it. Programs replace
 * it, or its dispatcher, for mocks, proxies and certificates. In doubt, the answer is no.
 */
export function isStockFetch(): boolean {
  const { fetch } = globalThis;
  const dispatcher = host[dispatcherKeys[0] as symbol] ?? host[dispatcherKeys[1] as symbol];
  if (!lastCheck || lastCheck.fetch !== fetch || lastCheck.dispatcher !== dispatcher) {
    const isNodes = fetch === undefined || String(fetch).includes("internal/deps/undici");
    lastCheck = { fetch, dispatcher, isStock: isNodes && (dispatcher === undefined || isStockDispatcher(dispatcher)) };
  }
  return lastCheck.isStock;
}

function isStockDispatcher(dispatcher: object): boolean {
  const key = Object.getOwnPropertySymbols(dispatcher).find(({ description }) => description === "options");
  if (dispatcher.constructor?.name !== "Agent" || !key || Object.hasOwn(dispatcher, "dispatch")) return false;
  return Object.values(Reflect.get(dispatcher, key) ?? {}).every((value) => value === undefined || value === Infinity);
}
