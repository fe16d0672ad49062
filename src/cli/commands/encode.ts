import { type Command, Option } from "commander";
import { decompress } from "../../compression/decompress.ts";
import type { Drain } from "../../io/sink.ts";
import type { MessageWriterOptions } from "../../ndjson/message-writer.ts";
import type { Contents } from "../../ndjson/read-lines.ts";
import { NdjsonReader } from "../../ndjson/reader.ts";
import { loadProtocol } from "../../protocol/names.ts";
import { RecordWriter } from "../../records/write-records.ts";
import type { AnyService } from "../../schema/service.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { UsageError } from "../failure.ts";
import { loadContents, type SchemaFlags } from "../input/contents.ts";
import { blame, findInputs, type Input, openInput } from "../input/inputs.ts";
import {
  addOptions,
  type CodecFlags,
  checkLevel,
  compressionOfName,
  type FormatFlags,
  formatOptions,
  grouped,
  limitOptions,
  type OutputFlags,
  outputOptions,
  protocolNeeded,
  schemaOptions,
} from "../options.ts";
import { runJob } from "../output/job.ts";
import type { Progress } from "../output/progress.ts";

type Reader = Pick<NdjsonReader, "push" | "next" | "line">;
type Writer = Pick<RecordWriter, "output" | "ready" | "write" | "close" | "abort">;

interface EncodeFlags extends SchemaFlags, FormatFlags, CodecFlags, OutputFlags {
  readonly level?: number;
}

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
  const flags = { compression: compressionOfName(given), ...given };
  const contents = await loadContents(flags);
  if (flags.protocol === undefined) throw new UsageError(protocolNeeded);
  const options = { ...flags, protocol: await loadProtocol(flags.protocol) };
  checkLevel(flags.level, flags.compression, "--compression");
  const inputs = findInputs(files);
  if (flags.append) await (await import("./appending.ts")).checkAppending(contents, flags);
  const isText =
    flags.protocol.endsWith("json") && [flags.framing, flags.compression].every((kind = "none") => kind === "none");
  await runJob(inputs, flags, isText ? "text-thrift" : "binary-thrift", async ({ output, progress }) => {
    const writer = await createWriter(contents, output, options);
    try {
      for (const input of inputs) {
        if (progress.records === flags.limit) break;
        await encodeInput(await createReader(contents, flags), input, flags, writer, progress);
      }
      await writer.close();
    } catch (error) {
      await writer.abort(error);
      throw error;
    }
  });
}

async function createReader({ type, service }: Contents, flags: EncodeFlags): Promise<Reader> {
  if (type) return new NdjsonReader(type, flags);
  const { MessageTextReader } = await import("../../ndjson/message-text-reader.ts");
  return new MessageTextReader(service as AnyService, flags);
}

async function createWriter({ type, service }: Contents, drain: Drain, options: MessageWriterOptions): Promise<Writer> {
  const { framing } = options;
  if (type && framing !== "header") return new RecordWriter(type, () => drain, { ...options, framing });
  const { MessageWriter } = await import("../../ndjson/message-writer.ts");
  return new MessageWriter(type ?? (service as AnyService), drain, options);
}

async function encodeInput(
  reader: Reader,
  input: Input,
  flags: EncodeFlags,
  writer: Writer,
  progress: Progress,
): Promise<void> {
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
