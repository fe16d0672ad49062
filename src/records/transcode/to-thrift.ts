import { unframed } from "../../framing/unframed.ts";
import { Handoff, readableOf } from "../../io/pair.ts";
import { type Bytes, ignore } from "../../io/source.ts";
import { StreamOutput } from "../../io/stream-output.ts";
import { type CodecOptions, resolveSettings } from "../../wire/settings.ts";
import { type Records, sourceOf } from "../records.ts";
import { type OutputFormat, planConversion, writeBatches } from "./conversion.ts";
import type { FieldOptions } from "./field-options.ts";
import { Transcoder } from "./transcoder.ts";

export interface ToThriftOptions extends OutputFormat, FieldOptions {
  /** With `"ignore"`, required fields and the members of unions may be removed. The default is that of the records. */
  readonly required?: CodecOptions["required"];
}

/**
 * Writes records as Thrift again, in another format or with fields removed. It copies token by token, so the fields that
 * the schema lacks survive. With no change of format and nothing to remove, each record keeps its bytes.
 * @example await toThrift(records, { omit: ["tags.text"] }).pipeTo(createFile("redacted.bin"));
 */
export function toThrift(records: Records<unknown>, options: ToThriftOptions = {}): ReadableStream<Bytes> {
  const source = sourceOf(records);
  if (source.selection) {
    throw new TypeError("toThrift copies whole records, so it cannot go with select: pass the values to writeRecords");
  }
  const { plan, protocol, signal } = source;
  const framing = source.framing.createFramer ? source.framing : unframed;
  const settings = resolveSettings({ ...source.settings, required: options.required ?? source.settings.required });
  const conversion = planConversion({ protocol, framing, settings, plan }, options, options);
  const batches = source.run(new Transcoder(conversion));
  const handoff = new Handoff();
  let hasStarted = false;
  return readableOf({
    next() {
      // Nothing is read until the stream is. A failure reaches its reader through the handoff.
      if (!hasStarted)
        writeBatches(batches, new StreamOutput(conversion.compress(handoff), signal), conversion).catch(ignore);
      hasStarted = true;
      return handoff.next() as Promise<Bytes | undefined>;
    },
    async cancel(reason) {
      await Promise.all([handoff.cancel(reason), batches.cancel(reason)]);
    },
    release: ignore,
  });
}
