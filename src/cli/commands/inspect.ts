import { type Command, InvalidArgumentError, Option } from "commander";
import { compressions } from "../../compression/names.ts";
import { isArchive, unpack } from "../../files/unpack.ts";
import type { InspectionEvent } from "../../inspect/events.ts";
import { choices, type Format } from "../../inspect/format.ts";
import { type InspectOptions, inspect, sketch } from "../../inspect/inspect.ts";
import { TextPrinter } from "../../inspect/text-printer.ts";
import type { Extent } from "../../inspect/tree.ts";
import type { WalkLimits } from "../../inspect/walk.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import type { Drain } from "../../io/sink.ts";
import { withNext } from "../../io/source.ts";
import type { Supply } from "../../io/supply.ts";
import { type Input, openInput } from "../../node/file/input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { fileName } from "../../wire/errors.ts";
import { escapeControls } from "../../wire/text.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";
import { DataError, UsageError } from "../failure.ts";
import { blame, findInputs, isStandardInput, refuseTypedInput } from "../input/inputs.ts";
import {
  addOptions,
  checkRecordCompression,
  grouped,
  outputFileOption,
  parseCount,
  recordCompressionOption,
  withFlagNames,
} from "../options.ts";
import { runJob, writeTo } from "../output/job.ts";
import type { Progress } from "../output/progress.ts";

interface InspectFlags extends Partial<Format>, WalkLimits {
  readonly output?: string;
  readonly json?: boolean;
  readonly idlSketch?: boolean;
  readonly all?: boolean;
  readonly showRecords?: number;
  readonly showItems?: number;
  readonly showBytes?: number;
  readonly showDepth?: number;
}

const usualExtent: Extent = { records: 10, items: 10, bytes: 64, depth: 256 };
/** What `--all` shows. Bytes and depth stay bounded, since a value is held to be shown and each level is indented. */
const fullExtent: Extent = { ...usualExtent, records: Infinity, items: Infinity, bytes: 2 ** 20 };

export function register(program: Command): void {
  const command = program
    .command("inspect")
    .description("Guess the format of Thrift data that has no IDL, and show what it holds")
    .argument("[file...]", "files, folders, globs or URLs; standard input without any, or for -")
    .action(run);
  const output = grouped("Output:", [
    outputFileOption(),
    new Option("--json", "print one JSON object a line, for scripts"),
    new Option("--idl-sketch", "print a .thrift file that fits the data").conflicts("json"),
    new Option("--all", `show every record and item, and ${fullExtent.bytes} bytes of each string`),
    showOption("records", "how many records to show"),
    showOption("items", "how many items of each list, set or map"),
    showOption("bytes", "how many bytes of each string or binary"),
    showOption("depth", "how many levels"),
  ]);
  const format = grouped("Format (each is guessed without its flag):", [
    new Option("--compression <kind>", "of the data as a whole").choices(choices.compression),
    new Option("--framing <kind>", "what marks each record's bounds").choices(choices.framing),
    recordCompressionOption(),
    new Option("--protocol <name>", "how values are encoded").choices(choices.protocol),
    new Option("--dialect <name>", "whose rules apply").choices(choices.dialect),
    new Option("--record <kind>", "what each record is; a message has an envelope").choices(choices.record),
  ]);
  const limits = grouped("Limits:", [
    new Option("--max-frame-bytes <n>", "the length of a frame; without it, 16384000 for THeader").argParser(
      parseCount,
    ),
    new Option("--max-depth <n>", "how deeply values nest; 64 without it").argParser(parseCount),
  ]);
  addOptions(command, output, format, limits);
}

function showOption(name: keyof Extent, help: string): Option {
  return new Option(`--show-${name} <n>`, `${help}; ${usualExtent[name]} without it`).argParser((text) => {
    if (parseCount(text) <= fullExtent[name]) return Number(text);
    throw new InvalidArgumentError(`Expected at most ${fullExtent[name]}.`);
  });
}

async function run(files: string[], flags: InspectFlags): Promise<void> {
  if (flags.framing) checkRecordCompression(flags);
  const inputs = findInputs(files);
  refuseTypedInput(inputs);
  if (flags.idlSketch && inputs.length > 1) throw new UsageError("--idl-sketch takes one file");
  const problems: string[] = [];
  await runJob(inputs, flags, "text", ({ output: destination, progress }) =>
    writeTo(destination, async (drain) => {
      const output = new Output(drain);
      let count = 0;
      for (const input of inputs) {
        for await (const { name, size, bytes } of streamsOf(input, flags, progress)) {
          const isOneOfMany = inputs.length > 1 || name !== input.name;
          if (flags.idlSketch && count > 0)
            throw new UsageError("--idl-sketch takes one file, and this archive has more");
          if (isOneOfMany && !flags.json && !flags.idlSketch)
            output.print(`${count > 0 ? "\n" : ""}==> ${escapeControls(name)} <==`);
          count++;
          const shown = { name, size, path: name === input.name && isStandardInput(input) ? undefined : name };
          const problem = await inspectInput(
            shown,
            bytes,
            name === input.name ? flags : { ...flags, compression: undefined },
            output,
            progress,
          );
          if (problem) problems.push(`${name}: ${problem}`);
          await output.flush();
        }
      }
    }),
  );
  if (problems.length > 0) throw new DataError(problems.join("\n"));
}

/** The input as it is stored, since its compression is part of the report, or else each member of its archive. */
async function* streamsOf(
  input: Input,
  flags: InspectFlags,
  progress: Progress,
): AsyncGenerator<Pick<Input, "name" | "size"> & { bytes: Supply<Uint8Array> }> {
  const compression = flags.compression && compressions[flags.compression];
  const { bytes, file } = openInput(input, { blocks: true, progress });
  const stored = new LookAhead(bytes);
  try {
    if (!(await isArchive(stored, compression))) return yield { ...input, bytes: stored.forget().whole() };
    for await (const part of unpack(stored, { compression, file })) {
      part.stored.forget();
      yield { name: fileName(input.name, part.member), size: undefined, bytes: part.plain.forget().whole() };
    }
  } catch (error) {
    throw blame(error, input.name);
  } finally {
    await bytes.cancel();
  }
}

/** Prints the report on one stream, and gives what is wrong with it, if anything is. */
async function inspectInput(
  input: Input,
  bytes: Supply<Uint8Array>,
  flags: Omit<InspectFlags, "compression"> & { readonly compression?: Format["compression"] | undefined },
  output: Output,
  progress: Progress,
): Promise<string | undefined> {
  const { compression, framing, recordCompression, protocol, dialect, record, maxDepth, maxFrameBytes } = flags;
  const options: InspectOptions = {
    given: { compression, framing, recordCompression, protocol, dialect, record } as Partial<Format>,
    maxDepth,
    maxFrameBytes,
    beforeRead: () => output.flush(),
    onRecord: () => progress.records++,
  };
  // A sketch leaves standard output to the IDL, so what it has to say of a fault goes with the error.
  const aside: string[] = [];
  const text = new TextPrinter((line) => (flags.idlSketch ? aside.push(line) : output.print(line)), input.size);
  let problem: string | undefined;
  let hasBytes = false;
  const isEmpty = (): boolean => !hasBytes;
  const emit = (found: InspectionEvent): void => {
    if (isEmpty()) {
      // With no bytes to go by, any format would be an invention.
      if (found.event !== "end" || flags.idlSketch) return;
      output.print(flags.json ? toJsonLine(found, input, true) : "The input is empty.");
      return;
    }
    const event = found.event === "damage" ? { ...found, reason: withFlagNames(found.reason) } : found;
    if (event.event === "foreign") problem = `Not Thrift data: it looks like ${event.looksLike}`;
    if (event.event === "damage") problem = `Damage at byte ${event.offset}: ${event.reason}`;
    if (!flags.json) text.add(event);
    else output.print(toJsonLine(event, input));
  };

  const supply = withNext(bytes, async () => {
    const chunk = await bytes.next();
    hasBytes ||= Boolean(chunk?.length);
    return chunk;
  });
  try {
    if (!flags.idlSketch) {
      await inspect(supply, extentOf(flags), options, emit);
      return problem;
    }
    const idl = await sketch(supply, input.path, options, emit);
    if (isEmpty()) throw new DataError(`${input.name}: It is empty, so there is nothing to sketch`);
    if (idl) output.print(idl.trimEnd());
    return problem && (idl ? `The sketch is only of what came before the damage.\n` : "") + aside.join("\n");
  } catch (error) {
    throw blame(error, input.name);
  }
}

function extentOf({ all, showRecords, showItems, showBytes, showDepth }: Omit<InspectFlags, "compression">): Extent {
  const { records, items, bytes, depth } = all ? fullExtent : usualExtent;
  return {
    records: showRecords ?? records,
    items: showItems ?? items,
    bytes: showBytes ?? bytes,
    depth: showDepth ?? depth,
  };
}

function toJsonLine(event: InspectionEvent, { path = "-" }: Input, isAlone = false): string {
  const opensFile = isAlone || event.event === "format" || event.event === "foreign";
  return escapeControls(JSON.stringify(opensFile ? { ...event, file: path } : event));
}

/** Gathers lines, so that they leave once for each chunk of input. */
class Output {
  readonly #drain: Drain;
  readonly #bytes = new ByteOutput();

  constructor(drain: Drain) {
    this.#drain = drain;
  }

  print(line: string): void {
    const bytes = this.#bytes;
    bytes.ensure(3 * line.length);
    bytes.position = encodeUtf8(bytes.bytes, bytes.position, line, true);
    bytes.writeByte(0x0a);
  }

  async flush(): Promise<void> {
    if (this.#bytes.position > 0) await this.#drain.write(this.#bytes.take());
  }
}
