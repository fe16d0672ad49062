import { inflateWhole } from "../../compression/deflate/decoder.ts";
import { deflateWhole } from "../../compression/deflate/deflater.ts";
import { type HeaderTransform, transformOf } from "./transform.ts";

/** The transform that every THeader peer knows, and that a reader needs no option for. */
export const zlibTransform: HeaderTransform = /* @__PURE__ */ transformOf(
  1,
  (bytes) => deflateWhole(bytes, "zlib"),
  (bytes, maxBytes) => inflateWhole(bytes, "zlib", maxBytes),
);
