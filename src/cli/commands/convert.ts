import { type Command, Option } from "commander";
import { compress } from "../../compression/compress.ts";
import type { Compression } from "../../compression/compression.ts";
import type { Drain } from "../../io/sink.ts";
import type { Supply } from "../../io/source.ts";
import { type Contents, inflated } from "../../ndjson/read-lines.ts";
import { loadProtocol, type ProtocolName, protocolNames } from "../../protocol/names.ts";
import type { Framing } from "../../records/options.ts";
import { transcode } from "../../records/transcode/transcode.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { ProtocolError } from "../../wire/errors.ts";
import type { Dialect } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import { loadOptionalContents, type SchemaFlags } from "../input/contents.ts";
import { type DamageFlags, DamageLog } from "../input/damage.ts";
import { withDetectedFormat } from "../input/detect-format.ts";
import { hintAtFormat, hintAtFormatOf, RECORDS_TO_TRY, requireProtocol } from "../input/format-hint.ts";
import { blame, findInputs, type Input, openInput, refuseTypedInput } from "../input/inputs.ts";
import { Replay } from "../input/replay.ts";
import {
  addOptions,
  type CodecFlags,
  checkLevel,
  compressionByName,
  compressionOfName,
  compressions,
  dialects,
  type FormatFlags,
  formatOptions,
  grouped,
  levelOption,
  limitOptions,
  type OutputFlags,
  optionalSchemaOptions,
  outputFileOption,
  skipDamagedOption,
} from "../options.ts";
import { runJob, writeTo } from "../output/job.ts";
import type { Progress } from "../output/progress.ts";

interface ConvertFlags extends SchemaFlags, FormatFlags, CodecFlags, OutputFlags, DamageFlags {
  readonly to?: ProtocolName;
  readonly toFraming?: Framing;
  readonly toDialect?: Dialect;
  readonly toCompression?: Compression;
  readonly level?: number;
}

interface Converting {
  readonly contents: Contents;
  readonly flags: ConvertFlags;
  readonly drain: Drain;
  readonly progress: Progress;
  readonly damage: DamageLog;
  /** The first input's, which the output keeps for the others too. */
  detected?: { readonly protocol: ProtocolName; readonly framing: Framing };
}

export function register(program: Command): void {
  const command = program
    .command("convert")
    .description("Change the protocol, framing, dialect or compression of Thrift data")
    .argument("[file...]", "the Thrift data; standard input without it, or for -")
    .action(convert);
  const output = grouped("Output:", [
    new Option("--to <protocol>", "the input's without it").choices(protocolNames),
    new Option("--to-framing <kind>", "the input's without it").choices(["none", "framed"]),
    new Option("--to-dialect <name>", "the input's without it").choices(dialects),
    new Option("--to-compression <kind>", compressionByName).choices(compressions),
    levelOption(),
    outputFileOption(),
    skipDamagedOption(),
  ]);
  const limits = limitOptions(["maxRecordBytes", "maxItems", "maxFrameBytes", "maxDepth"]);
  addOptions(command, optionalSchemaOptions(), formatOptions("convert"), output, limits);
}

async function convert(files: string[], given: ConvertFlags): Promise<void> {
  const flags = { toCompression: compressionOfName(given), ...given };
  const contents = await loadOptionalContents(flags);
  checkLevel(flags.level, flags.toCompression, "--to-compression");
  const inputs = findInputs(files);
  refuseTypedInput(inputs);
  await requireProtocol(contents, inputs[0] as Input, flags);
  const isText = (flags.to ?? flags.protocol)?.endsWith("json") && flags.toCompression === "none";
  const kind = isText && (flags.toFraming ?? flags.framing) !== "framed" ? "text-thrift" : "binary-thrift";

  let log: DamageLog | undefined;
  await runJob(inputs, flags, kind, ({ output, progress }) =>
    writeTo(output, async (plain) => {
      const damage = (log = new DamageLog(flags, progress));
      // One compressor for all inputs, since a zlib stream cannot be continued.
      const drain = compress(
        { ...plain, close: async () => {} },
        { compression: flags.toCompression, level: flags.level },
      );
      const converting: Converting = { contents, flags, drain, progress, damage };
      try {
        for (const input of inputs) await damage.survive(convertInput(converting, input));
      } catch (error) {
        await drain.flush?.().catch(() => {}); // The records so far leave before the error does.
        throw error;
      }
      damage.refuseTotalLoss();
      await drain.close();
    }),
  );
  log?.conclude();
}

async function convertInput(converting: Converting, input: Input): Promise<void> {
  const { contents, drain, progress, damage } = converting;
  const supply = openInput(input, progress);
  const replay = new Replay(supply);
  const skippedBefore = damage.skipped;
  let { flags } = converting;
  // A file can be read again, so only a pipe's start is kept.
  const isFile = input.path !== undefined && input.size !== undefined;
  const hint = (error?: ProtocolError): Promise<string | undefined> =>
    isFile ? hintAtFormatOf(contents, input, flags, error) : hintAtFormat(contents, replay, flags, error);
  try {
    flags = await withDetectedFormat(contents, replay, flags);
    if (isFile) replay.keepNoMore();
    const { protocol, framing = "none", dialect } = flags;
    if (framing === "header" || protocol === undefined) {
      throw new UsageError(`${input.name}: convert would drop THeader's headers; to do so, pipe decode into encode`);
    }
    const usual = (converting.detected ??= { protocol, framing });
    const to = flags.to ?? usual.protocol;
    if (flags.idl === undefined) refuseWithoutIdl(protocol, to, flags);
    const source = chunksOf(inflated(contents, replay.first(), flags));
    const { records } = await transcode(source, new WritableStream({ write: (chunk) => drain.write(chunk) }), {
      ...flags,
      from: { protocol: await loadProtocol(protocol), framing, dialect, compression: "none" },
      to: { protocol: await loadProtocol(to), framing: flags.toFraming ?? usual.framing, dialect: flags.toDialect },
      type: contents.type === AnyStruct ? undefined : contents.type,
      service: contents.service,
      envelopes: contents.type === undefined,
      onDamage: damage.reporterFor(input.name, flags),
    });
    progress.records += records;
    if (records === 0 && damage.skipped > skippedBefore) damage.hint ??= await hint();
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    const { record = 0 } = error;
    progress.records += record - (damage.skipped - skippedBefore);
    throw blame(error, input.name, record < RECORDS_TO_TRY ? await hint(error) : undefined);
  } finally {
    await supply.cancel();
  }
}

async function* chunksOf(supply: Supply<Uint8Array>): AsyncGenerator<Uint8Array> {
  for (let chunk: Uint8Array | undefined; (chunk = await supply.next()); ) yield chunk;
}

function refuseWithoutIdl(from: ProtocolName, to: ProtocolName, { envelopes }: ConvertFlags): void {
  const sides = [from, to];
  const reason = sides.includes("simple-json")
    ? "SimpleJSON has field names instead of ids and types"
    : "JSON writes a binary as base64, and only the IDL tells a binary from a string";
  if (sides.includes("simple-json") || (sides.includes("json") && from !== to)) {
    throw new UsageError(
      `Converting ${from} to ${to} needs --idl and ${envelopes ? "--service" : "--type"}: ${reason}`,
    );
  }
}
