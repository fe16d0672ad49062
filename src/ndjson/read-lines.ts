/**
 * Reads whatever becomes a line of NDJSON: a record, a value selected from one, or a message.
 * @module
 */

import type { ValueDecoder } from "../codec/value-decoder.ts";
import { type Compression, GZIP_MAGIC } from "../compression/compression.ts";
import { openSource, type Source, type Supply } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { formOf } from "../json/form.ts";
import { type JsonOptions, resolveJsonSettings } from "../json/settings.ts";
import { binary } from "../protocol/binary/index.ts";
import { loadProtocol, type ProtocolName } from "../protocol/names.ts";
import { batchSupply, iterateBatches } from "../records/batch-supply.ts";
import { RecordCursor } from "../records/cursor.ts";
import { type DamageReport, decodeBatches } from "../records/decode-batches.ts";
import type { Framing } from "../records/options.ts";
import type { Origin } from "../records/read-records.ts";
import { parseSelection, type Selection, selectIn } from "../records/select/selection.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import type { Type } from "../schema/types.ts";
import type { CodecOptions } from "../wire/settings.ts";
import { DraftingDecoder } from "./decoder.ts";
import { NdjsonPrinter } from "./printer.ts";

/** What an input holds: records of a type, or messages, whose bodies are skipped if their service is not known. */
export type Contents =
  | { readonly type: Type; readonly service?: undefined }
  | { readonly type?: undefined; readonly service: AnyService | undefined };

export interface LineOptions extends CodecOptions, JsonOptions {
  /** Only THeader can do without. */
  readonly protocol?: ProtocolName | undefined;
  readonly framing?: Framing | "header" | undefined;
  readonly compression?: Compression | undefined;
  readonly select?: string | undefined;
}

export interface LineReading {
  /** From `createPrinter`. Each batch must then go to it before the next is asked for, and is good for nothing else. */
  readonly printer?: NdjsonPrinter | undefined;
  readonly origin?: Origin | undefined;
  readonly onDamage?: DamageReport;
}

export async function createPrinter({ type, service }: Contents, options: LineOptions): Promise<NdjsonPrinter> {
  if (type === undefined) {
    return new NdjsonPrinter((await import("./message-form.ts")).messageLayout(service as AnyService), options);
  }
  if (options.select === undefined) return new NdjsonPrinter(type, options);
  const { key, leaf } = parseSelection(planOf(type, resolveJsonSettings(options)), options.select);
  if (key === undefined) return new NdjsonPrinter(leaf.type, options);
  return new NdjsonPrinter((printer, entry) => printer.pair(formOf(key), formOf(leaf), entry as unknown[]), options);
}

/** Like `decompress`, but loads it only for input that may need it, since that is a tenth of the command's start-up. */
export function inflated({ type }: Contents, source: Source, { compression }: LineOptions): Supply<Uint8Array> {
  const supply = openSource(source);
  let chosen = compression === "none" ? supply : undefined;
  async function choose(): Promise<Uint8Array | undefined> {
    const first = await supply.next();
    chosen = supply;
    if (compression === undefined && (first === undefined || (first[0] ?? GZIP_MAGIC[0]) !== GZIP_MAGIC[0]))
      return first;
    const { decompress } = await import("../compression/decompress.ts");
    const seen = [first];
    const whole = { ...supply, next: async () => (seen.length > 0 ? seen.pop() : supply.next()) };
    // A connection on the zlib transport just stops, where a file of records must have its checksum.
    chosen = decompress(whole, compression, { allowUnfinished: !type && compression === "zlib" });
    return chosen.next();
  }
  return { ...supply, next: () => chosen?.next() ?? choose() };
}

/** Like `readRecords(...).batches()`. The code for anything but plain records is loaded when it is needed. */
export async function readLines(
  contents: Contents,
  source: Source,
  options: LineOptions,
  { printer, origin, onDamage }: LineReading = {},
): Promise<AsyncIterable<unknown[]> & { readonly cursor: RecordCursor }> {
  const { type, service } = contents;
  const { framing = "none", select } = options;
  const settings = resolveJsonSettings(options);
  const protocol = options.protocol && (await loadProtocol(options.protocol));
  const plan = type && planOf(type, settings);
  const selection = plan && select !== undefined ? parseSelection(plan, select) : undefined;

  const input = new StreamInput(inflated(contents, source, options));
  input.base = origin?.offset ?? 0;
  const values = new DraftingDecoder((protocol ?? binary).format, input, settings);
  const cursor = new RecordCursor(values, framing !== "none", type?.name ?? "");
  cursor.record = origin?.record ?? 0;

  let batches: AsyncIterator<unknown[], void>;
  if (framing === "header") {
    const { readMessageAtHand } = await import("./message-batches.ts");
    const read = (payload: ValueDecoder): unknown[] =>
      plan ? readWhole(payload, plan, selection) : [readMessageAtHand(payload, service)];
    batches = (await import("../records/header-batches.ts")).headerBatches(cursor, protocol, read, onDamage);
  } else if (plan === undefined) {
    batches = (await import("./message-batches.ts")).messageBatches(cursor, service, onDamage);
  } else if (selection) {
    // With `onDamage`, a record's values are held back until it has proved whole, which no draft would last for.
    if (printer && !selection.key && !onDamage) values.draftFor(printer, selection.leaf);
    batches = (await import("../records/select/select.ts")).selectBatches(cursor, selection, onDamage);
  } else {
    if (printer) values.draftFor(printer, plan);
    batches = decodeBatches(cursor, plan, onDamage, false);
  }
  return { ...iterateBatches(batchSupply(batches, input.supply)), cursor };
}

function readWhole(values: ValueDecoder, plan: Plan, selection: Selection | undefined): unknown[] {
  const record = values.readAtHand(plan, 0) ?? values.interpret(plan, 0);
  return selection ? selectIn(selection, 0, record) : [record];
}
