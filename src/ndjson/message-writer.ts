import { ValueEncoder } from "../codec/value-encoder.ts";
import { compress } from "../compression/compress.ts";
import { putFrame } from "../framing/frame.ts";
import { HeaderEncoder } from "../framing/header/codec.ts";
import type { Drain } from "../io/sink.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { writeMessage } from "../message/message.ts";
import type { ProtocolName } from "../protocol/names.ts";
import type { Protocol } from "../protocol/protocol.ts";
import { protocolIds } from "../records/header-batches.ts";
import type { Framing } from "../records/options.ts";
import type { WriteRecordsOptions } from "../records/write-records.ts";
import type { AnyService } from "../schema/service.ts";
import type { StructType, Type } from "../schema/types.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { toProtocolError } from "../wire/fault.ts";
import { resolveSettings } from "../wire/settings.ts";
import { bodyTypeAt, type MessageLine } from "./message-form.ts";

export interface MessageWriterOptions extends Omit<WriteRecordsOptions, "framing"> {
  readonly framing?: Framing | "header" | undefined;
}

/** What `RecordWriter` is to plain records, this is to the messages of a service, and to anything in THeader frames. */
export class MessageWriter {
  readonly output: StreamOutput;
  readonly #subject: AnyService | Type;
  readonly #protocol: Protocol;
  readonly #framing: MessageWriterOptions["framing"];
  readonly #payload: ValueEncoder;
  readonly #headers: HeaderEncoder;

  constructor(subject: AnyService | Type, drain: Drain, options: MessageWriterOptions) {
    this.#subject = subject;
    this.#protocol = options.protocol;
    this.#framing = options.framing;
    this.#payload = new ValueEncoder(options.protocol.format, new ByteOutput(), resolveSettings(options));
    this.#headers = new HeaderEncoder(options);
    this.output = new StreamOutput(compress(drain, options));
  }

  get ready(): Promise<void> {
    return this.output.ready;
  }

  /** Takes a `MessageLine` for a service, and a value for a type. One that is refused leaves no bytes behind. */
  write(value: unknown): void {
    const { output } = this;
    output.touch();
    try {
      const seqId = this.#encode(value);
      const { bytes, position } = this.#payload.output;
      const payload = bytes.subarray(0, position);
      const protocolId = protocolIds[this.#protocol.name as ProtocolName];
      if (this.#framing === "header") this.#headers.encode(output, { payload, protocolId, seqId });
      else if (this.#framing === "framed") putFrame(output, payload, this.#payload.settings.maxFrameBytes);
      else output.writeBytes(payload);
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: output.offset, path: this.#subject.name });
    } finally {
      this.#payload.output.position = 0;
    }
  }

  close(): Promise<void> {
    return this.output.close();
  }

  /** What has been written reaches the sink before the error does. */
  abort(reason: unknown): Promise<void> {
    return this.output.flushAndAbort(reason);
  }

  /** Gives the sequence id. */
  #encode(value: unknown): number {
    const subject = this.#subject;
    if (subject.kind !== "service") {
      writeMessage(this.#payload, undefined, subject as StructType, value);
      return 0;
    }
    const { name, type, seqid: seqId = 0, body = {} } = value as MessageLine;
    writeMessage(this.#payload, { name, type, seqId }, bodyTypeAt(subject, { name, type }), body);
    return seqId;
  }
}
