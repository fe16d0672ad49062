import { loadLibrary } from "../support/library.ts";
import type { Adapter } from "./codec.ts";

export function chunkStream({ buffer, byteOffset, length }: Buffer, chunkBytes: number): ReadableStream<Uint8Array> {
  let start = 0;
  return new ReadableStream({
    pull(controller) {
      if (start >= length) return controller.close();
      controller.enqueue(new Uint8Array(buffer, byteOffset + start, Math.min(chunkBytes, length - start)));
      start += chunkBytes;
    },
  });
}

/** The public streaming API, with the default limits. */
function adapter(settings: { compile?: boolean }): Adapter {
  return async ({ schema, protocol, chunkBytes = 65_536 }) => {
    const library = await loadLibrary();
    // Node loads its stream classes on first use. Loading modules is left out of every library's passes.
    await new ReadableStream({ start: (controller) => controller.close() }).pipeTo(new WritableStream());
    const idl = await library.loadIdl(schema);
    const options = { protocol: library[protocol], ...settings };
    return (typeName) => {
      const type = idl.type(typeName);
      return {
        async decode(bytes, visit) {
          for await (const batch of library.readRecords(type, chunkStream(bytes, chunkBytes), options).batches()) {
            for (const record of batch) visit(record);
          }
        },
        async encode(records, emit) {
          await library.writeRecords(type, records, new WritableStream({ write: (chunk) => emit(chunk) }), options);
        },
      };
    };
  };
}

export const compiled = adapter({});
export const interpreter = adapter({ compile: false });
