/**
 * gzip and zlib without their compressor, which a bundle that only reads then leaves out.
 * @module
 */

import { startsWith } from "../../wire/peek.ts";
import { expandStream } from "../expand.ts";
import type { CompressionFormat } from "../format.ts";
import { type DeflateWrapper, GZIP_MAGIC } from "./header.ts";

export const readOnlyGzip: CompressionFormat = /* @__PURE__ */ readOnly("gzip", {
  extension: ".gz",
  recognises: (head) => startsWith(head, GZIP_MAGIC),
});

/** Records can begin as its header does, so it is never recognised unasked. */
export const readOnlyZlib: CompressionFormat = /* @__PURE__ */ readOnly("zlib");

let loaded: typeof import("./decoder.ts") | undefined;

/** Importing a module again costs as much as inflating a small file. */
const loadOnce = async (): Promise<NonNullable<typeof loaded>> => (loaded ??= await import("./decoder.ts"));

function readOnly(name: DeflateWrapper, rest?: Partial<CompressionFormat>): CompressionFormat {
  return {
    ...rest,
    name,
    expand: (bytes, options) =>
      expandStream(
        bytes,
        async () => {
          const { inflate } = await loadOnce();
          return (input) => inflate(input, name, options);
        },
        options?.copy,
      ),
    async loadExpander() {
      const { inflateWhole } = await loadOnce();
      return (bytes, maxBytes) => inflateWhole(bytes, name, maxBytes);
    },
  };
}
