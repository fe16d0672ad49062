import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import { beginsAsGzip } from "../node/splittable.ts";
import { loadProtocol } from "../records/load-protocol.ts";
import type { MessageWriterOptions } from "../records/message-writer.ts";
import { NdjsonReader } from "../records/ndjson-reader.ts";
import type { Contents } from "../records/read-lines.ts";
import { RecordWriter } from "../records/write-records.ts";
import type { AnyService } from "../schema/service.ts";
import type { Drain } from "../stream/sink.ts";
import { decompress } from "../transport/decompress.ts";
import { ProtocolError } from "../wire/errors.ts";
import { loadContents, type SchemaFlags } from "./contents.ts";
import { UsageError } from "./failure.ts";
import { blame, findInputs, type Input, openInput } from "./inputs.ts";
import { runJob } from "./job.ts";
import {
  addOptions,
  type CodecFlags,
  checkLevel,
  type FormatFlags,
  formatOptions,
  grouped,
  limitOptions,
  type OutputFlags,
  outputOptions,
  protocolNeeded,
  schemaOptions,
} from "./options.ts";
import type { Progress } from "./progress.ts";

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
    new Option("--append", "add to the file of -o, which a failure leaves as it was").conflicts("count"),
  ]);
  addOptions(command, schemaOptions(), formatOptions("write"), outputOptions(), append, limitOptions());
}

async function encode(files: string[], flags: EncodeFlags): Promise<void> {
  const contents = await loadContents(flags);
  if (flags.protocol === undefined) throw new UsageError(protocolNeeded);
  const options = { ...flags, protocol: await loadProtocol(flags.protocol) };
  checkLevel(flags.level, flags.compression, "--compression");
  if (flags.append) checkAppending(flags);
  const inputs = findInputs(files);
  const isText =
    flags.protocol.endsWith("json") && [flags.framing, flags.compression].every((kind = "none") => kind === "none");
  await runJob(inputs, flags, isText ? "text" : "binary", async ({ output, progress }) => {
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

/** gzip can be continued with more gzip, and plain data with plain data. Anything else would spoil the file. */
function checkAppending({ output = "-", compression = "none" }: EncodeFlags): void {
  if (output === "-") throw new UsageError("--append needs -o FILE");
  if (compression === "zlib") throw new UsageError("--append cannot continue a zlib stream: use --compression gzip");
  const stats = statSync(output, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0 || beginsAsGzip(output) === (compression === "gzip")) return;
  const advice = compression === "gzip" ? "is not gzip, so leave out" : "is gzip, so add";
  throw new UsageError(`${output}: The file to append to ${advice} --compression gzip`);
}

async function createReader({ type, service }: Contents, flags: EncodeFlags): Promise<Reader> {
  if (type) return new NdjsonReader(type, flags);
  const { MessageTextReader } = await import("../records/message-text-reader.ts");
  return new MessageTextReader(service as AnyService, flags);
}

async function createWriter({ type, service }: Contents, drain: Drain, options: MessageWriterOptions): Promise<Writer> {
  const { framing } = options;
  if (type && framing !== "header") return new RecordWriter(type, () => drain, { ...options, framing });
  const { MessageWriter } = await import("../records/message-writer.ts");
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
