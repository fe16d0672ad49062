import { type Command, Option } from "commander";
import { readForPrinting } from "../records/ndjson-decoder.ts";
import { NdjsonPrinter } from "../records/ndjson-printer.ts";
import { readRecords } from "../records/read-records.ts";
import { enumForms, i64Forms } from "../schema/json/settings.ts";
import type { Type } from "../schema/types.ts";
import type { Drain } from "../stream/sink.ts";
import { ProtocolError } from "../wire/errors.ts";
import { UsageError } from "./failure.ts";
import { hintAtFormat, RECORDS_TO_TRY } from "./format-hint.ts";
import { blame, findInputs, type Input, openInput, refuseTypedInput } from "./inputs.ts";
import { runJob, writeTo } from "./job.ts";
import {
  addOptions,
  type CodecFlags,
  type FormatFlags,
  formatOptions,
  grouped,
  limitOptions,
  loadType,
  type OutputFlags,
  outputOptions,
  protocolNeeded,
  recordOptions,
  type SchemaFlags,
  schemaOptions,
} from "./options.ts";
import type { Progress } from "./progress.ts";
import { Replay } from "./replay.ts";

interface DecodeFlags extends SchemaFlags, FormatFlags, CodecFlags, OutputFlags {}

export function register(program: Command): void {
  const command = program
    .command("decode")
    .description("Print Thrift records as JSON, one a line")
    .argument("[file...]", "the Thrift data; standard input without it, or for -")
    .action(decode);
  const jsonForms = grouped("Output:", [
    new Option("--i64 <form>", "auto is a number up to 2^53-1 and a string beyond").choices(i64Forms).default("auto"),
    new Option("--enums <form>", "how enums are printed").choices(enumForms).default("name"),
  ]);
  addOptions(command, schemaOptions(), formatOptions("read"), outputOptions(), jsonForms, limitOptions());
}

async function decode(files: string[], flags: DecodeFlags): Promise<void> {
  const type = await loadType(flags);
  const inputs = findInputs(files);
  refuseTypedInput(inputs);
  if (flags.protocol === undefined) throw await missingProtocol(type, inputs[0] as Input, flags);
  await runJob(inputs, flags, "text", ({ sink, progress }) =>
    writeTo(sink, async (drain) => {
      for (const input of inputs) {
        if (progress.records !== flags.limit) await decodeInput(type, input, flags, drain, progress);
      }
    }),
  );
}

async function decodeInput(
  type: Type,
  input: Input,
  flags: DecodeFlags,
  drain: Drain,
  progress: Progress,
): Promise<void> {
  const { limit = Number.POSITIVE_INFINITY } = flags;
  const printer = new NdjsonPrinter(type, flags);
  const supply = openInput(input, progress);
  const replay = new Replay(supply);
  let count = 0;
  try {
    const options = recordOptions(flags);
    const batches = flags.count
      ? readRecords(type, replay.first(), options).batches()
      : readForPrinting(type, replay.first(), printer, options);
    for await (const batch of batches) {
      const records = batch.length > limit - progress.records ? batch.slice(0, limit - progress.records) : batch;
      if (!flags.count) await writeAll(printer.print(records), drain, input);
      progress.records += records.length;
      if (progress.records === limit) return;
      if ((count += records.length) >= RECORDS_TO_TRY) replay.forget();
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    throw blame(error, input.name, await hintAtFormat(type, replay, flags, error));
  } finally {
    await supply.cancel();
  }
}

/** A file or pipe is done with a chunk once its write resolves, so the printer may reuse its buffer. */
async function writeAll(chunks: Iterable<Uint8Array>, drain: Drain, input: Input): Promise<void> {
  try {
    for (const chunk of chunks) await drain.write(chunk);
  } catch (error) {
    throw blame(error, input.name);
  }
}

async function missingProtocol(type: Type, input: Input, flags: DecodeFlags): Promise<UsageError> {
  const supply = openInput(input, { bytes: 0 });
  const hint = await hintAtFormat(type, new Replay(supply), flags).finally(() => supply.cancel());
  return new UsageError(hint ? `${protocolNeeded}\n${hint}` : protocolNeeded);
}
