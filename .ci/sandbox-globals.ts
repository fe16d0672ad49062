/**
 * The globals that Jest's jsdom sandbox lacks, taken from Node outside it. The CommonJS bundle uses these in place of
 * the global names, and leaves the sandbox as it is.
 * @module
 */

import { runInThisContext } from "node:vm";

const node: typeof globalThis = runInThisContext("globalThis");
const ownerOf = (name: string): typeof globalThis => (name in globalThis ? globalThis : node);

export const { TextEncoder, TextDecoder } = ownerOf("TextEncoder");
export const { ReadableStream, WritableStream, TransformStream } = ownerOf("ReadableStream");
export const { CompressionStream, DecompressionStream } = ownerOf("CompressionStream");
export const { structuredClone } = ownerOf("structuredClone");
export const { setImmediate, clearImmediate } = ownerOf("setImmediate");

// jsdom has its own `Headers` and `AbortController`, which Node's `fetch` refuses.
export const { Request, Response, Headers, AbortController, AbortSignal } = ownerOf("Request");

/** Looked up at each call, since a test may replace it. */
export const fetch: typeof globalThis.fetch = (...args) => ownerOf("fetch").fetch(...args);
