import { pathToFileURL } from "node:url";
import { builtFile, loadLibrary } from "../support/library.ts";
import type { Adapter } from "./codec.ts";
import { chunkStream } from "./thriftstream.ts";

/** `toArrow`, with the default options. It makes no records, so `visit` is given the length of each chunk of IPC. */
export const arrow: Adapter = async ({ schema, protocol, chunkBytes = 65_536 }) => {
  const library = await loadLibrary();
  const columns: typeof import("../../src/columns/index.ts") = await import(
    pathToFileURL(builtFile("columns/index.js")).href
  );
  const idl = await library.loadIdl(schema);
  return (typeName) => ({
    async decode(bytes, visit) {
      const records = library.readRecords(idl.type(typeName), chunkStream(bytes, chunkBytes), {
        protocol: library[protocol],
      });
      await columns.toArrow(records).pipeTo(new WritableStream({ write: (chunk) => visit(chunk.length) }));
    },
    encode() {
      throw new Error("Arrow is only written");
    },
  });
};
