import { type Command, Option } from "commander";
import { compress } from "../../compression/compress.ts";
import { type CompressionName, compressionNames, compressions } from "../../compression/names.ts";
import type { Framer, FramingFormat } from "../../framing/format.ts";
import { type FramingName, framingNames, framings } from "../../framing/names.ts";
import type { RecordCompression } from "../../framing/record-compression.ts";
import type { Drain } from "../../io/sink.ts";
import type { Supply } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { type ProtocolName, protocolNames, protocols } from "../../protocol/names.ts";
import { whySchemaIsNeeded } from "../../records/transcode/conversion.ts";
import type { Filtering } from "../../records/transcode/field-options.ts";
import { transcode } from "../../records/transcode/transcode.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import type { Dialect } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import { loadOptionalContents, type SchemaFlags } from "../input/contents.ts";
import { type DamageFlags, DamageLog } from "../input/damage.ts";
import { requireProtocol } from "../input/format-hint.ts";
import { findInputs, refuseTypedInput } from "../input/inputs.ts";
import type { RecordStream } from "../input/parts.ts";
import { type InputReading, readInput } from "../input/read-inputs.ts";
import {
  addOptions,
  checkRecordCompression,
  dialects,
  formatOptions,
  grouped,
  isText,
  limitOptions,
  type OutputFlags,
  optionalSchemaOptions,
  outputFileOption,
  type ReadingFlags,
  recordCompressionOption,
  skipDamagedOption,
  withFooterFlag,
} from "../options.ts";
import { checkCompression, compressionByName, compressionOfName, levelOption } from "../output/compression.ts";
import { Findings } from "../output/findings.ts";
import { runJob, writeTo } from "../output/job.ts";
import { binaryForTerminal } from "../output/terminal.ts";
import { type Choice, type ChoiceFlags, choiceOptions, loadChoice } from "../where/flags.ts";
import { parseRemoval, removalOptions, warnOfPathsNotFound } from "./removal.ts";

interface ConvertFlags extends SchemaFlags, ChoiceFlags, ReadingFlags, OutputFlags, DamageFlags {
  readonly omit?: string[];
  readonly to?: ProtocolName;
  readonly toFraming?: FramingName;
  readonly toRecordCompression?: RecordCompression;
  readonly toDialect?: Dialect;
  readonly toCompression?: CompressionName;
}

interface Converting extends InputReading<ConvertFlags> {
  readonly drain: Drain;
  readonly choice: Choice;
  readonly filtering: Filtering | undefined;
  readonly findings: Findings;
  readonly fillsTerminal: boolean;
  /** The format of the first input, which the output keeps for the others too. */
  detected?: { readonly protocol: ProtocolName; readonly framing: FramingFormat };
}

const canBeWritten = (name: FramingName): boolean => "createFramer" in framings[name];

export function register(program: Command): void {
  const command = program
    .command("convert")
    .description("Change the protocol, framing, dialect or compression of Thrift data, or remove fields")
    .argument("[file...]", "files, folders, globs or URLs; standard input without any, or for -")
    .action(convert);
  const output = grouped("Output:", [
    new Option("--to <protocol>", "the input's without it").choices(protocolNames),
    new Option("--to-framing <kind>", "the input's without it").choices(
      framingNames.filter((name) => name !== "header" && canBeWritten(name)),
    ),
    recordCompressionOption("--to-record-compression"),
    new Option("--to-dialect <name>", "the input's without it").choices(dialects),
    new Option("--to-compression <kind>", compressionByName).choices(compressionNames),
    levelOption(),
    outputFileOption(),
    ...choiceOptions(),
    skipDamagedOption(),
  ]);
  const limits = limitOptions(["maxRecordBytes", "maxItems", "maxFrameBytes", "maxDepth"]);
  addOptions(
    command,
    optionalSchemaOptions(),
    formatOptions("convert"),
    grouped("Fields:", removalOptions()),
    output,
    limits,
  );
}

async function convert(files: string[], parsed: ConvertFlags): Promise<void> {
  const given = withFooterFlag(parsed);
  const flags = { ...given, toCompression: given.toCompression ?? compressionOfName(given) };
  // The type is not narrowed, since the whole of it is needed to find what to remove.
  const contents = await loadOptionalContents({ ...flags, fields: undefined, omit: undefined });
  const filtering = parseRemoval(contents, { ...flags, dialect: flags.toDialect ?? flags.dialect });
  checkCompression(flags.toCompression, flags.level, "--to-compression gzip, zlib or zstd");
  const choice = await loadChoice(contents.wholeType, flags);
  const inputs = findInputs(files, flags);
  refuseTypedInput(inputs);
  await requireProtocol(contents, inputs[0], flags);
  const framing = flags.toFraming ?? flags.framing;
  checkRecordCompression(flags);
  checkRecordCompression({ framing, recordCompression: flags.toRecordCompression }, "to-");
  const protocol = flags.to ?? flags.protocol;
  const kind = isText({ protocol, framing, compression: flags.toCompression }) ? "text-thrift" : "binary-thrift";

  const findings = new Findings();
  let log: DamageLog | undefined;
  await runJob(inputs, flags, kind, ({ output, progress, fillsTerminal }) =>
    writeTo(output, async (plain) => {
      const damage = (log = new DamageLog(flags, progress));
      // One compressor for all inputs, since a zlib stream cannot be continued.
      const drain = compress(
        { ...plain, close: async () => {} },
        { compression: compressions[flags.toCompression], level: flags.level },
      );
      const converting: Converting = {
        contents,
        flags,
        drain,
        choice,
        filtering,
        findings,
        progress,
        damage,
        fillsTerminal,
      };
      try {
        for (const input of inputs) await readInput(converting, input, (stream) => convertStream(converting, stream));
      } catch (error) {
        await drain.flush?.().catch(() => {}); // The records so far leave before the error does.
        throw error;
      }
      damage.refuseTotalLoss();
      await drain.close();
    }),
  );
  findings.print({ hasFlags: false });
  warnOfPathsNotFound(filtering);
  log?.conclude();
}

async function convertStream(converting: Converting, stream: RecordStream<ConvertFlags>): Promise<void> {
  const { contents, drain, choice, filtering, findings, progress, damage } = converting;
  const { flags } = stream;
  let writtenBytes = 0;
  function write(chunk: Uint8Array): Promise<void> {
    if ((writtenBytes += chunk.length) >= CHUNK_BYTES) stream.forgetStart();
    return drain.write(chunk);
  }
  const { protocol, framing = "none", recordCompression, dialect } = flags;
  if (framing === "header" || protocol === undefined) {
    throw new UsageError(
      `${stream.input?.file}: convert would drop THeader's headers; to do so, pipe decode into encode`,
    );
  }
  const usual = (converting.detected ??= {
    protocol,
    framing: asOneStream(framings[flags.toFraming ?? (canBeWritten(framing) ? framing : "none")]),
  });
  const to = flags.to ?? usual.protocol;
  // The flags did not tell that the input has a framing, which the output keeps.
  if (converting.fillsTerminal && usual.framing.delimits && !usual.framing.isText) {
    throw binaryForTerminal("add --to-framing none");
  }
  if (flags.idl === undefined) refuseWithoutIdl(protocol, to, flags);
  const { records } = await transcode(chunksOf(stream.bytes), new WritableStream({ write }), {
    ...flags,
    from: {
      protocol: protocols[protocol],
      framing: framings[framing],
      recordCompression,
      dialect,
      compression: "none",
    },
    to: {
      // Naming a JSON protocol has its text written anew, so it is named only if that was asked for or is needed.
      protocol: flags.to || to !== protocol ? protocols[to] : undefined,
      framing: usual.framing,
      recordCompression: flags.toRecordCompression,
      dialect: flags.toDialect,
    },
    filtering,
    choose: (consumer) => damage.watch(choice.apply(consumer)),
    onSkip: findings.onSkip,
    outlivesDamage: damage.isWanted,
    type: contents.type === AnyStruct ? undefined : contents.type,
    service: contents.service,
    envelopes: contents.type === undefined,
    onDamage: stream.onDamage && ((error) => stream.onDamage?.(error.at({ ...stream.input }))),
  });
  progress.records += records;
}

/** Each input is converted by itself. With this framing they all share one framer, and so one header. */
function asOneStream(framing: FramingFormat): FramingFormat {
  let first: Framer | undefined;
  return {
    ...framing,
    createFramer(options) {
      if (first) return { headBytes: first.headBytes, seal: first.seal };
      return (first = framing.createFramer?.(options) as Framer);
    },
  };
}

async function* chunksOf(supply: Supply<Uint8Array>): AsyncGenerator<Uint8Array> {
  for (let chunk: Uint8Array | undefined; (chunk = await supply.next()); ) yield chunk;
}

function refuseWithoutIdl(from: ProtocolName, to: ProtocolName, { envelopes }: ConvertFlags): void {
  const reason = whySchemaIsNeeded(protocols[from], protocols[to]);
  if (reason) {
    throw new UsageError(
      `Converting ${from} to ${to} needs --idl and ${envelopes ? "--service" : "--type"}: ${reason}`,
    );
  }
}
