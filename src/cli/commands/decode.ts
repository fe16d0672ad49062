import { type Command, InvalidArgumentError, Option } from "commander";
import { framings } from "../../framing/names.ts";
import { enumForms, i64Forms } from "../../json/settings.ts";
import type { Input, Stretch } from "../../node/file/input.ts";
import { alignRange } from "../../node/file/restarts.ts";
import { framingOfFile } from "../../node/file/splittable.ts";
import { UsageError } from "../failure.ts";
import { loadContents } from "../input/contents.ts";
import { DamageLog } from "../input/damage.ts";
import { requireProtocol } from "../input/format-hint.ts";
import { blame, findInputs, onlyInput, refuseTypedInput, requireSplittable } from "../input/inputs.ts";
import { type LineBatch, lineConsumer } from "../input/lines.ts";
import { readInput } from "../input/read-inputs.ts";
import {
  addOptions,
  checkRecordCompression,
  formatOptions,
  grouped,
  limitOptions,
  outputOptions,
  parseCount,
  parseCountUpTo,
  pathsOption,
  schemaOptions,
  skipDamagedOption,
  withFooterFlag,
} from "../options.ts";
import { Findings } from "../output/findings.ts";
import { runJob, writeTo } from "../output/job.ts";
import type { NewRows } from "../output/table.ts";
import { tableKindOf, tableOptions } from "../output/table-flags.ts";
import { choiceOptions, loadChoice } from "../where/flags.ts";
import { type DecodeFlags, type Decoding, decodeStream } from "./decoding.ts";

/** Far above any machine's use, and short of what would exhaust its memory. */
const MAX_JOBS = 256;

export function register(program: Command): void {
  const command = program
    .command("decode")
    .description("Print Thrift records as JSON, one a line, or write them as Arrow or Parquet")
    .argument("[file...]", "files, folders, globs or URLs; standard input without any, or for -")
    .action(decode);
  const reading = grouped("Reading:", [
    skipDamagedOption(),
    new Option("--strict", "fail on a field that the IDL lacks or gives another type, instead of skipping it"),
    new Option("--integers <rule>", "convert reads an integer of another width if it fits").choices([
      "exact",
      "convert",
    ]),
    new Option("--follow", "wait at the end of the file for more, like tail -f").conflicts("jobs"),
    new Option(
      "--range <start:end>",
      "read only these bytes: any of a SequenceFile or lines, and else as split prints them",
    ).argParser(parseRange),
    new Option("--jobs <n>", "decode on this many threads").argParser(parseCountUpTo(MAX_JOBS)),
  ]);
  const forms = grouped("Output:", [
    new Option("--select <path>", "print the values at a path such as spans.tags, in records of any size").conflicts(
      "service",
    ),
    pathsOption("--fields <paths>", "print only these fields, such as traceId,tags.key").conflicts("service"),
    pathsOption("--omit <paths>", "print all but these fields").conflicts("service"),
    ...choiceOptions(),
    new Option("--file-column <name>", "add the name of its file to each record, under this name"),
    new Option("--i64 <form>", "auto is a number up to 2^53-1 and a string beyond").choices(i64Forms).default("auto"),
    new Option("--enums <form>", "how enums are printed").choices(enumForms).default("name"),
    ...tableOptions(),
  ]);
  addOptions(command, schemaOptions(), formatOptions("read"), reading, outputOptions(), forms, limitOptions());
}

function parseRange(text: string): Stretch {
  const [, start, end] = /^(\d+):(\d*)$/.exec(text.trim()) ?? [];
  if (start === undefined) throw new InvalidArgumentError("Expected START:END in bytes, such as 0:4096, or START:.");
  if (end && Number(end) < Number(start)) throw new InvalidArgumentError("Expected an END that is not before START.");
  return { start: parseCount(start), end: end ? parseCount(end) : undefined };
}

async function decode(files: string[], parsed: DecodeFlags): Promise<void> {
  let flags = withFooterFlag(parsed);
  checkRecordCompression(flags);
  const contents = await loadContents(flags);
  const choice = await loadChoice(contents.wholeType, flags);
  const inputs = findInputs(files, flags);
  const first = inputs[0];
  refuseTypedInput(inputs);
  if (flags.select !== undefined && flags.protocol === "simple-json") {
    throw new UsageError("--select cannot walk SimpleJSON, which has no field ids or lengths: use --fields");
  }
  if (flags.follow) checkFollowing(inputs, flags);
  if (flags.range) flags = { ...flags, range: await rangeToRead(inputs, flags.range, flags) };
  await requireProtocol(contents, first, flags);
  const tableKind = tableKindOf(flags);
  const rows = tableKind && new (await import("../output/table.ts")).PendingRows(tableKind, contents, flags);
  const consumer = choice.apply<LineBatch | NewRows>(rows?.consumer ?? lineConsumer(contents, flags));
  const findings = new Findings();
  const { range, follow } = flags;
  const size = range && (range.end ?? first?.size ?? 0) - range.start;
  const shown = first && (follow || range) ? [{ ...first, size: follow ? undefined : size }] : inputs;

  let log: DamageLog | undefined;
  await runJob(shown, flags, rows ? "table" : "text", ({ output, progress }) =>
    writeTo(output, async (drain) => {
      const damage = (log = new DamageLog(flags, progress));
      const table = await rows?.writeTo(drain, follow === true);
      const read = (): Promise<void> =>
        decodeAll(
          {
            contents,
            flags,
            consumer: damage.watch(consumer),
            toSkip: choice.toSkip,
            findings,
            drain,
            table,
            progress,
            damage,
          },
          inputs,
        );
      await (table ? table.writeAround(read) : read());
    }),
  );
  findings.print();
  log?.conclude();
}

async function decodeAll(decoding: Decoding, inputs: readonly Input[]): Promise<void> {
  const { flags, progress, damage } = decoding;
  const { jobs = 1 } = flags;
  if (jobs > 1) await (await import("../parallel/parallel.ts")).decodeInParallel(decoding, inputs);
  for (const input of jobs > 1 ? [] : inputs) {
    if (progress.records === flags.limit) break;
    await readInput(decoding, input, (stream) => decodeStream(decoding, stream));
  }
  damage.refuseTotalLoss();
}

function checkFollowing(inputs: readonly Input[], flags: DecodeFlags): void {
  const { limit, range, output = "-", count } = flags;
  if (inputs.length > 1 || inputs[0]?.path === undefined) throw new UsageError("--follow takes the name of one file");
  if (limit !== undefined || range?.end !== undefined) return;
  if (count) throw new UsageError("--follow never ends, so --count would never print: add --limit");
  if (tableKindOf(flags) === "parquet") {
    throw new UsageError(
      "--follow never ends, so Parquet would never get its footer: use --format arrow, or add --limit",
    );
  }
  if (output !== "-" && output !== "/dev/stdout") {
    throw new UsageError(
      "--follow never ends, so -o would never get its file: redirect standard output, or add --limit",
    );
  }
}

async function rangeToRead(inputs: readonly Input[], { start, end }: Stretch, flags: DecodeFlags): Promise<Stretch> {
  const { name, path, size } = requireSplittable(onlyInput(inputs, "--range"), flags, "take a range of");
  const furthest = flags.follow ? start : (end ?? start);
  if (furthest > size)
    throw new UsageError(`${name}: The range reaches byte ${furthest}, and the file ends at ${size}`);
  const framing = flags.framing ? framings[flags.framing] : framingOfFile(path);
  return alignRange(path, { start, end }, framing).catch((error) => Promise.reject(blame(error, name)));
}
