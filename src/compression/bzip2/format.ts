import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";
import { readStreamHeader } from "./header.ts";

/** The `.bz2` format. It can only be read. */
export const bzip2: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "bzip2",
  extension: ".bz2",
  tool: "bzip2",
  readHead: readStreamHeader,
  load: () => import("./decoder.ts"),
});
