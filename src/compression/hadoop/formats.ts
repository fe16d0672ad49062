import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";

/** What Hadoop's `SnappyCodec` writes. It has no magic number, can only be read, and needs WebAssembly. */
export const hadoopSnappy: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "hadoop-snappy",
  extension: ".snappy",
  load: () => import("./snappy.ts"),
});

/** What Hadoop's `Lz4Codec` writes. It has no magic number, and can only be read. */
export const hadoopLz4: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "hadoop-lz4",
  load: () => import("./lz4.ts"),
});
