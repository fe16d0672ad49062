import { invalid } from "../decoder.ts";
import type { CompressionFormat } from "../format.ts";
import { onDemand } from "../on-demand.ts";
import { passSkippable } from "../skippable.ts";
import { compressedBound, readFrameHeader } from "./header.ts";

/** LZ4 frames, as the `lz4` program writes them. They can only be read. Hadoop's `.lz4` files are `hadoopLz4`. */
export const lz4: CompressionFormat = /* @__PURE__ */ onDemand({
  name: "lz4",
  extension: ".lz4",
  tool: "lz4",
  readHead(head) {
    passSkippable(head);
    const { isLegacy, maxBlockBytes } = readFrameHeader(head);
    // A legacy frame has no header to check, only the size of its first block.
    if (isLegacy && head.view.getUint32(head.take(4), true) > compressedBound(maxBlockBytes)) {
      throw invalid("the LZ4 block is too large");
    }
  },
  load: () => import("./decoder.ts"),
});
