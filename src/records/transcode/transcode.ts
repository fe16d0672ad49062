import { decompress } from "../../compression/decompress.ts";
import { openSink, type Sink } from "../../io/sink.ts";
import { openSource, type Source } from "../../io/source.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { StreamOutput } from "../../io/stream-output.ts";
import { consume } from "../consumer.ts";
import { RecordCursor } from "../cursor.ts";
import { checkConversion, type TranscodeOptions } from "./options.ts";
import { Transcoder } from "./transcoder.ts";

export type { TranscodeOptions };

/**
 * Converts records or messages to another protocol, framing, dialect or compression. It goes token by token, so a record
 * may be of any size, and no field is lost. The source is cancelled and the sink aborted on failure; on success the sink
 * is closed.
 * @returns How many records were written.
 * @example await transcode(source, sink, { from: { protocol: binary }, to: { protocol: compact, compression: "gzip" } });
 */
export async function transcode(source: Source, sink: Sink, options: TranscodeOptions): Promise<{ records: number }> {
  const conversion = checkConversion(options);
  const { signal } = options;
  const supply = openSource(source, signal, options.preventCancel);
  let output: StreamOutput;
  try {
    output = new StreamOutput(conversion.compress(openSink(sink, options)), signal);
  } catch (error) {
    supply.release();
    throw error;
  }
  output.onFailure = (reason) => supply.cancel(reason);
  try {
    const cursor = new RecordCursor(new StreamInput(decompress(supply, options.from.compression)), conversion.from);
    const transcoder = new Transcoder(conversion);
    if (conversion.framer.preamble) output.writeBytes(conversion.framer.preamble);
    for await (const bytes of consume(cursor, transcoder)) {
      output.touch();
      output.writeBytes(bytes);
      if (output.isFull) await output.ready;
    }
    await output.close();
    return { records: transcoder.count };
  } catch (error) {
    await supply.cancel(error);
    await output.flushAndAbort(error);
    throw error;
  }
}
