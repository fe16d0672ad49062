import { writeRecords } from "../../src/index.ts";
import { trackedSink } from "./streams.ts";

/** The bytes that `writeRecords` writes. */
export async function written(type, values, options) {
  const sink = trackedSink();
  await writeRecords(type, values, sink.stream, options);
  return sink.bytes();
}
