import type { Command } from "commander";
import { NdjsonReader } from "../records/ndjson-reader.ts";
import { RecordWriter } from "../records/write-records.ts";
import type { Type } from "../schema/types.ts";
import { openSink } from "../stream/sink.ts";
import { decompress } from "../transport/decompress.ts";
import { ProtocolError } from "../wire/errors.ts";
import { UsageError } from "./failure.ts";
import { blame, findInputs, type Input, openInput } from "./inputs.ts";
import { runJob } from "./job.ts";
import {
  addOptions,
  type CodecFlags,
  type FormatFlags,
  formatOptions,
  limitOptions,
  loadType,
  type OutputFlags,
  outputOptions,
  recordOptions,
  type SchemaFlags,
  schemaOptions,
} from "./options.ts";
import type { Progress } from "./progress.ts";

interface EncodeFlags extends SchemaFlags, FormatFlags, CodecFlags, OutputFlags {
  readonly level?: number;
}

export function register(program: Command): void {
  const command = program
    .command("encode")
    .description("Write JSON records as Thrift")
    .argument("[file...]", "JSON records, one a line or in an array; standard input without it, or for -")
    .action(encode);
  addOptions(command, schemaOptions(), formatOptions("write"), outputOptions(), limitOptions());
}

async function encode(files: string[], flags: EncodeFlags): Promise<void> {
  const type = await loadType(flags);
  const options = recordOptions(flags);
  if (flags.level !== undefined && (flags.compression ?? "none") === "none") {
    throw new UsageError("--level needs --compression gzip or --compression zlib");
  }
  const inputs = findInputs(files);
  await runJob(inputs, flags, "binary", async ({ sink, progress }) => {
    const writer = new RecordWriter(type, () => openSink(sink), options);
    try {
      for (const input of inputs) {
        if (progress.records !== flags.limit) await encodeInput(type, input, flags, writer, progress);
      }
      await writer.close();
    } catch (error) {
      await writer.abort(error);
      throw error;
    }
  });
}

async function encodeInput(
  type: Type,
  input: Input,
  flags: EncodeFlags,
  writer: RecordWriter,
  progress: Progress,
): Promise<void> {
  const reader = new NdjsonReader(type, flags);
  const supply = decompress(openInput(input, progress), undefined);
  try {
    for (let isLast = false; !isLast; await writer.ready) {
      const chunk = await supply.next();
      isLast = chunk === undefined;
      reader.push(chunk);
      for (let record = reader.next(); record !== undefined; record = reader.next()) {
        try {
          writer.write(record);
        } catch (error) {
          throw atLine(error, reader.line);
        }
        if (++progress.records === flags.limit) return;
        if (writer.output.isFull) await writer.ready; // Defaults can make a record far larger than its JSON.
      }
    }
  } catch (error) {
    throw blame(error, input.name);
  } finally {
    await supply.cancel();
  }
}

/** The writer counts records, where the user of a text file looks for a line. */
function atLine(error: unknown, line: number): unknown {
  if (error instanceof ProtocolError) error.message = `Cannot encode ${error.path} at line ${line}: ${error.reason}`;
  return error;
}
