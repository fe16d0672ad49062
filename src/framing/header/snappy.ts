/**
 * THeader's snappy transform, in WebAssembly that is compiled on first use.
 * @module
 */

import { compressSnappy, expandSnappy } from "../../compression/snappy/block.ts";
import { type HeaderTransform, transformOf } from "./transform.ts";

/** One raw snappy block for each frame, as fbthrift's Python library sends. */
export const snappy: HeaderTransform = /* @__PURE__ */ transformOf(3, compressSnappy, expandSnappy);
