import { type Command, Option } from "commander";
import { compress } from "../../compression/compress.ts";
import type { CompressionName } from "../../compression/names.ts";
import { compressionNames, compressions } from "../../compression/names.ts";
import type { FramingName } from "../../framing/names.ts";
import { framingNames, framings } from "../../framing/names.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import type { Drain } from "../../io/sink.ts";
import type { Supply } from "../../io/source.ts";
import { type ProtocolName, protocolNames, protocols } from "../../protocol/names.ts";
import type { Contents, FormatNames } from "../../records/named-formats.ts";
import { expanded } from "../../records/named-formats.ts";
import { transcode } from "../../records/transcode/transcode.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { ProtocolError } from "../../wire/errors.ts";
import type { Dialect } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import { loadOptionalContents, type SchemaFlags } from "../input/contents.ts";
import { type DamageFlags, DamageLog } from "../input/damage.ts";
import { withDetectedFormat } from "../input/detect-format.ts";
import { hintAtFormat, hintAtFormatOf, RECORDS_TO_TRY, requireProtocol } from "../input/format-hint.ts";
import { blame, findInputs, holdingOpen, type Input, openInput, refuseTypedInput } from "../input/inputs.ts";
import {
  addOptions,
  type CodecFlags,
  checkLevel,
  compressionByName,
  compressionOfName,
  dialects,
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

interface ConvertFlags extends SchemaFlags, FormatNames, CodecFlags, OutputFlags, DamageFlags {
  readonly to?: ProtocolName;
  readonly toFraming?: FramingName;
  readonly toDialect?: Dialect;
  readonly toCompression?: CompressionName;
  readonly level?: number;
}

interface Converting {
  readonly contents: Contents;
  readonly flags: ConvertFlags;
  readonly drain: Drain;
  readonly progress: Progress;
  readonly damage: DamageLog;
  /** The format of the first input, which the output keeps for the others too. */
  detected?: { readonly protocol: ProtocolName; readonly framing: FramingName };
}

export function register(program: Command): void {
  const command = program
    .command("convert")
    .description("Change the protocol, framing, dialect or compression of Thrift data")
    .argument("[file...]", "the Thrift data; standard input without it, or for -")
    .action(convert);
  const output = grouped("Output:", [
    new Option("--to <protocol>", "the input's without it").choices(protocolNames),
    new Option("--to-framing <kind>", "the input's without it").choices(
      framingNames.filter((name) => name !== "header"),
    ),
    new Option("--to-dialect <name>", "the input's without it").choices(dialects),
    new Option("--to-compression <kind>", compressionByName).choices(compressionNames),
    levelOption(),
    outputFileOption(),
    skipDamagedOption(),
  ]);
  const limits = limitOptions(["maxRecordBytes", "maxItems", "maxFrameBytes", "maxDepth"]);
  addOptions(command, optionalSchemaOptions(), formatOptions("convert"), output, limits);
}

async function convert(files: string[], given: ConvertFlags): Promise<void> {
  const flags = { ...given, toCompression: given.toCompression ?? compressionOfName(given) };
  const contents = await loadOptionalContents(flags);
  checkLevel(flags.level, flags.toCompression, "--to-compression");
  const inputs = findInputs(files);
  refuseTypedInput(inputs);
  await requireProtocol(contents, inputs[0] as Input, flags);
  const isText = (flags.to ?? flags.protocol)?.endsWith("json") && flags.toCompression === "none";
  const kind = isText && (flags.toFraming ?? flags.framing ?? "none") === "none" ? "text-thrift" : "binary-thrift";

  let log: DamageLog | undefined;
  await runJob(inputs, flags, kind, ({ output, progress }) =>
    writeTo(output, async (plain) => {
      const damage = (log = new DamageLog(flags, progress));
      // One compressor for all inputs, since a zlib stream cannot be continued.
      const drain = compress(
        { ...plain, close: async () => {} },
        { compression: compressions[flags.toCompression], level: flags.level },
      );
      const converting: Converting = { contents, flags, drain, progress, damage };
      try {
        for (const input of inputs) await damage.survive(holdingOpen(input, (open) => convertInput(converting, open)));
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
  const ahead = new LookAhead(supply);
  const skippedBefore = damage.skipped;
  let { flags } = converting;
  // A file can be read again, so only a pipe's start is kept.
  const isFile = input.path !== undefined && input.size !== undefined;
  const hint = (error?: ProtocolError): Promise<string | undefined> =>
    isFile ? hintAtFormatOf(contents, input, flags, error) : hintAtFormat(contents, ahead, flags, error);
  try {
    flags = await withDetectedFormat(contents, ahead, flags);
    if (isFile) ahead.forget();
    const { protocol, framing = "none", dialect } = flags;
    if (framing === "header" || protocol === undefined) {
      throw new UsageError(`${input.name}: convert would drop THeader's headers; to do so, pipe decode into encode`);
    }
    const usual = (converting.detected ??= { protocol, framing });
    const to = flags.to ?? usual.protocol;
    if (flags.idl === undefined) refuseWithoutIdl(protocol, to, flags);
    const plain = expanded(contents, ahead.whole(), flags);
    const source = chunksOf(plain);
    const { records } = await transcode(source, new WritableStream({ write: (chunk) => drain.write(chunk) }), {
      ...flags,
      from: { protocol: protocols[protocol], framing: framings[framing], dialect, compression: "none" },
      to: { protocol: protocols[to], framing: framings[flags.toFraming ?? usual.framing], dialect: flags.toDialect },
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
