import { formOf } from "../json/form.ts";
import type { RecordCursor } from "../records/cursor.ts";
import type { Contents } from "../records/named-formats.ts";
import type { Selection } from "../records/select/selection.ts";
import type { AnyService } from "../schema/service.ts";
import type { Envelope } from "../wire/wire-type.ts";
import { checkFileColumn } from "./file-column.ts";
import { type MessageLine, messageLayout } from "./message-form.ts";
import { NdjsonPrinter, type PrinterOptions } from "./printer.ts";

/** The printer for whatever becomes a line: a record, a value selected from one, or a message. */
export function createPrinter(
  { type, service }: Contents,
  selection: Selection | undefined,
  options: PrinterOptions,
): NdjsonPrinter {
  if (options.fileColumn !== undefined) checkFileColumn(options.fileColumn, type, selection);
  if (type === undefined) return new MessagePrinter(messageLayout(service as AnyService), options);
  if (selection?.key === undefined) return new NdjsonPrinter(selection?.leaf.type ?? type, options);
  const [key, leaf] = [formOf(selection.key), formOf(selection.leaf)];
  return new NdjsonPrinter((printer, entry) => printer.pair(key, leaf, entry as unknown[]), options);
}

/** Holds each body until the cursor gives its envelope. */
class MessagePrinter extends NdjsonPrinter {
  #body: unknown;

  override add(body: unknown): void {
    this.#body = body;
  }

  override keep(cursor: RecordCursor): void {
    const { name, type, seqId } = cursor.envelope as Envelope;
    super.add({ name, type, seqid: seqId, body: this.#body } satisfies MessageLine);
    super.keep(cursor);
  }
}
