import { type Command, Option } from "commander";
import { type FramingName, framings } from "../../framing/names.ts";
import { splitFile } from "../../node/file/ranges.ts";
import { framingOfFile } from "../../node/file/splittable.ts";
import type { FormatNames } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { loadOptionalContents, type SchemaFlags } from "../input/contents.ts";
import { cutOptions, formatOfFile } from "../input/cutting.ts";
import { hintAtFormatOf, RECORDS_TO_TRY, requireProtocol } from "../input/format-hint.ts";
import { blame, findInputs, onlyInput, requireSplittable } from "../input/inputs.ts";
import {
  addOptions,
  type CodecFlags,
  formatOptions,
  grouped,
  limitOptions,
  type OutputFlags,
  optionalSchemaOptions,
  outputFileOption,
  parseCountUpTo,
} from "../options.ts";
import { runJob, writeTo } from "../output/job.ts";

interface SplitFlags extends SchemaFlags, FormatNames, CodecFlags, OutputFlags {
  readonly parts: number;
}

const MAX_PARTS = 1_000_000;

export function register(program: Command): void {
  const command = program
    .command("split")
    .description("Print ranges of whole records, one START:END a line, for decode --range")
    .argument("<file>", "the Thrift data, uncompressed")
    .action(split);
  const output = grouped("Output:", [
    new Option("--parts <n>", "how many ranges, at most").argParser(parseCountUpTo(MAX_PARTS)).makeOptionMandatory(),
    outputFileOption(),
  ]);
  addOptions(
    command,
    output,
    optionalSchemaOptions(),
    formatOptions("scan"),
    limitOptions(["maxFrameBytes", "maxDepth"]),
  );
}

async function split(file: string, flags: SplitFlags): Promise<void> {
  const contents = await loadOptionalContents(flags);
  const input = onlyInput(findInputs([file]), "split");
  const { path } = requireSplittable(input, flags, "split");
  const framing = flags.framing ? framings[flags.framing] : framingOfFile(path);
  if (!framing.delimits) await requireProtocol(contents, input, flags);
  await runJob([input], flags, "text", ({ output, progress }) =>
    writeTo(output, async (drain) => {
      let format = flags;
      try {
        format = framing.delimits
          ? { ...flags, framing: framing.name as FramingName }
          : await formatOfFile(contents, input, flags);
        const options = { ...cutOptions(contents, format), compression: "none", parts: flags.parts } as const;
        const ranges = await splitFile(path, { ...options, progress });
        await drain.write(Buffer.from(ranges.map(({ start, end }) => `${start}:${end}\n`).join("")));
      } catch (error) {
        const isEarly = error instanceof ProtocolError && (error.record ?? 0) < RECORDS_TO_TRY;
        throw blame(error, input.name, isEarly ? await hintAtFormatOf(contents, input, format, error) : undefined);
      }
    }),
  );
}
