import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";
import { readStreamIdentifier } from "./header.ts";

/** Snappy's framing format, as in `.sz` files. It can only be read, and needs WebAssembly. */
export const framedSnappy: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "snappy",
  extension: ".sz",
  readHead: readStreamIdentifier,
  load: () => import("./decoder.ts"),
});
