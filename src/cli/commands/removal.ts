/**
 * `convert --omit` and `--fields`. Since they are used to redact, the command says when a path may not do what was meant.
 * @module
 */

import type { Option } from "commander";
import type { Contents } from "../../records/named-formats.ts";
import { placeWhereKept } from "../../records/transcode/field-filter.ts";
import { type FieldOptions, type Filtering, parseFiltering } from "../../records/transcode/field-options.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { planOf } from "../../schema/plan.ts";
import { type CodecOptions, resolveSettings } from "../../wire/settings.ts";
import { printProblem, UsageError } from "../failure.ts";
import { pathsOption } from "../options.ts";

export function removalOptions(): Option[] {
  return [
    pathsOption("--omit <paths>", "remove these fields, such as parentId,tags.text; Tag.text is that of every Tag"),
    pathsOption("--fields <paths>", "keep only these fields, such as traceId,tags.key"),
  ];
}

/** Checks the paths before any input is read, and warns of each omitted field that stays in another place. */
export function parseRemoval({ type }: Contents, flags: FieldOptions & CodecOptions): Filtering | undefined {
  const { omit = [], fields = [] } = flags;
  if (omit.length + fields.length === 0) return undefined;
  if (type === undefined)
    throw new UsageError("--omit and --fields are for records of one --type, and not for messages");
  if (type === AnyStruct && ![...omit, ...fields].every((path) => /^-?\d+$/.test(path))) {
    throw new UsageError("--omit and --fields need --idl and --type to follow a path; without them, give field ids");
  }
  const settings = resolveSettings(flags);
  let filtering: Filtering | undefined;
  try {
    filtering = parseFiltering(planOf(type, settings), flags, settings);
  } catch (error) {
    throw error instanceof TypeError
      ? new UsageError(error.message.replace('required: "ignore"', "--required ignore"))
      : error;
  }
  if (filtering) warnOfOtherPlaces(filtering);
  return filtering;
}

function warnOfOtherPlaces({ root, omissions }: Filtering): void {
  for (const omission of omissions) {
    const kept = placeWhereKept(root, omission);
    if (kept)
      printProblem(
        `--omit ${omission.path} leaves the same field at ${kept.path}; --omit ${kept.everywhere} removes it everywhere`,
      );
  }
}

/** A path that removed nothing may mean that the data has another type, and holds the field under another id. */
export function warnOfPathsNotFound(filtering: Filtering | undefined): void {
  const paths = filtering?.omissions.filter(({ wasFound }) => !wasFound).map(({ path }) => path) ?? [];
  if (paths.length > 0) printProblem(`--omit ${paths.join(",")} removed nothing: no record has such a field`);
}
