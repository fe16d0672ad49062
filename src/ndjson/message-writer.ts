import type { Drain } from "../io/sink.ts";
import { bodyTypeAt } from "../message/body-type.ts";
import { writeMessage } from "../message/message.ts";
import { RecordWriter, type WriteRecordsOptions } from "../records/write-records.ts";
import { AnyStruct } from "../schema/any-struct.ts";
import type { AnyService } from "../schema/service.ts";
import type { MessageLine } from "./message-form.ts";

/** Writes the messages of a service, each given as a `MessageLine`. */
export class MessageWriter extends RecordWriter {
  readonly #service: AnyService;

  constructor(service: AnyService, drain: Drain, options: WriteRecordsOptions) {
    super(AnyStruct, () => drain, options);
    this.#service = service;
  }

  protected override encode(line: unknown): void {
    const { name, type, seqid: seqId = 0, body = {} } = line as MessageLine;
    writeMessage(this.valueEncoder, { name, type, seqId }, bodyTypeAt(this.#service, { name, type }), body);
    this.label.seqId = seqId;
  }
}
