import { type Command, Option } from "commander";
import { compressions } from "../../compression/names.ts";
import { framings } from "../../framing/names.ts";
import type { Supply } from "../../io/supply.ts";
import { MessageWriter } from "../../ndjson/message-writer.ts";
import { NdjsonReader } from "../../ndjson/reader.ts";
import { partsOf } from "../../node/file/input.ts";
import { protocols } from "../../protocol/names.ts";
import type { FormatNames } from "../../records/named-formats.ts";
import { RecordWriter } from "../../records/write-records.ts";
import type { AnyService } from "../../schema/service.ts";
import { fileName, ProtocolError } from "../../wire/errors.ts";
import { UsageError } from "../failure.ts";
import { loadContents, type SchemaFlags } from "../input/contents.ts";
import { blame, findInputs } from "../input/inputs.ts";
import {
  addOptions,
  type CodecFlags,
  checkRecordCompression,
  formatOptions,
  grouped,
  isText,
  limitOptions,
  type OutputFlags,
  outputOptions,
  protocolNeeded,
  schemaOptions,
} from "../options.ts";
import { checkCompression, compressionOfName } from "../output/compression.ts";
import { runJob } from "../output/job.ts";
import type { Progress } from "../output/progress.ts";

interface EncodeFlags extends SchemaFlags, FormatNames, CodecFlags, OutputFlags {}

export function register(program: Command): void {
  const command = program
    .command("encode")
    .description("Write JSON records as Thrift")
    .argument("[file...]", "JSON records, one a line or in an array; standard input without it, or for -")
    .action(encode);
  const append = grouped("Output:", [
    new Option("--append", "check the file of -o and add to it; a failure leaves it as it was").conflicts("count"),
  ]);
  const limits = limitOptions(["maxItems", "maxFrameBytes", "maxDepth", "maxJsonBytes"]);
  addOptions(command, schemaOptions(), formatOptions("write"), outputOptions(), append, limits);
}

async function encode(files: string[], given: EncodeFlags): Promise<void> {
  const flags = { ...given, compression: given.compression ?? compressionOfName(given) };
  const contents = await loadContents(flags);
  if (flags.protocol === undefined) throw new UsageError(protocolNeeded);
  const options = {
    ...flags,
    protocol: protocols[flags.protocol],
    framing: framings[flags.framing ?? "none"],
    compression: compressions[flags.compression],
  };
  const subject = contents.type ?? (contents.service as AnyService);
  checkCompression(flags.compression, flags.level, "--compression gzip, zlib or zstd");
  checkRecordCompression(flags);
  const inputs = findInputs(files);
  const appending = flags.append && (await (await import("./appending.ts")).framingToAppend(contents, flags));
  if (appending) options.framing = appending;
  await runJob(inputs, flags, isText(flags) ? "text-thrift" : "binary-thrift", async ({ output, progress }) => {
    const writer =
      subject.kind === "service"
        ? new MessageWriter(subject, output, options)
        : new RecordWriter(subject, () => output, options);
    try {
      for (const input of inputs) {
        if (progress.records === flags.limit) break;
        for await (const { plain, stored, member } of partsOf(input, { blocks: true, progress })) {
          stored.forget();
          const name = fileName(input.name, member);
          await encodeInput(new NdjsonReader(subject, flags), plain.forget().whole(), flags, writer, progress).catch(
            (error) => Promise.reject(blame(error, name)),
          );
          if (progress.records === flags.limit) break;
        }
      }
      await writer.close();
    } catch (error) {
      await writer.abort(error);
      throw error;
    }
  });
}

async function encodeInput(
  reader: NdjsonReader,
  supply: Supply<Uint8Array>,
  flags: EncodeFlags,
  writer: RecordWriter,
  progress: Progress,
): Promise<void> {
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
}

/** Makes an error name the line of the JSON, which is more use than the writer's record number. */
function atLine(error: unknown, line: number): unknown {
  if (error instanceof ProtocolError) error.message = `Cannot encode ${error.path} at line ${line}: ${error.reason}`;
  return error;
}
