import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";
import { readStreamHeader } from "./header.ts";

/** The `.xz` format, with LZMA2 and any of its checks. It can only be read. */
export const xz: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "xz",
  extension: ".xz",
  tool: "xz",
  readHead: readStreamHeader,
  load: () => import("./decoder.ts"),
});
