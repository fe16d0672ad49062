/**
 * From the flags that name a schema to what an input holds.
 * @module
 */

import { IdlError } from "../../idl/errors.ts";
import { loadIdl } from "../../node/idl/load-idl.ts";
import type { Contents } from "../../records/named-formats.ts";
import { parseSelection } from "../../records/select/selection.ts";
import { parseFiltering, targetsByTypeName } from "../../records/transcode/field-options.ts";
import { splitPath } from "../../schema/field-path.ts";
import { planOf } from "../../schema/plan.ts";
import type { Type } from "../../schema/types.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";

export interface SchemaFlags {
  readonly idl?: string;
  readonly include?: string[];
  readonly allowNegKeys?: boolean;
  readonly type?: string;
  readonly service?: string;
  readonly envelopes?: boolean;
  readonly select?: string | undefined;
  readonly fields?: string[] | undefined;
  readonly omit?: string[] | undefined;
}

/** `wholeType` is the type before `--fields` and `--omit`. */
export type LoadedContents = Contents & { readonly wholeType?: Type };

export async function loadContents(flags: SchemaFlags): Promise<LoadedContents> {
  const { idl: path, include, allowNegKeys, type, service } = flags;
  if (path === undefined) throw new UsageError("--idl is needed: the .thrift file that defines the records");
  if (type === undefined && service === undefined) {
    throw new UsageError("--type is needed: the type of each record, as the IDL names it; or --service, for messages");
  }
  const idl = await loadIdl(path, { includeDirs: include ?? [], allowNegativeIds: allowNegKeys, check: "used" });
  try {
    if (type === undefined) return { service: idl.service(service as string) };
    const wholeType = idl.type(type);
    return { type: narrowed(wholeType, flags), wholeType };
  } catch (error) {
    throw error instanceof IdlError && error.line === undefined ? new UsageError(error.message) : error;
  }
}

/** For a command that can do without IDL. Records are then taken for structs. */
export async function loadOptionalContents(flags: SchemaFlags): Promise<LoadedContents> {
  if (flags.idl !== undefined || flags.type !== undefined || flags.service !== undefined) return loadContents(flags);
  return flags.envelopes ? { service: undefined } : { type: (await import("../../schema/any-struct.ts")).AnyStruct };
}

/** `--fields` and `--omit` name fields of the values that are printed, so they lie below `--select`. */
function narrowed(type: Type, { select = "", fields, omit }: SchemaFlags): Type {
  if (!select && !fields && !omit) return type;
  try {
    // Nothing is written as Thrift, so a required field may go too.
    const rules = resolveSettings({ required: "ignore" });
    const root = planOf(type, rules);
    const { leaf } = parseSelection(root, select);
    const below = (path: string): string => [...splitPath(select), path].join(".");
    const paths = {
      fields: fields?.map(below),
      omit: omit?.map((path) => (targetsByTypeName(leaf, path) ? path : below(path))),
    };
    const narrow = parseFiltering(root, paths, rules)?.root.type ?? type;
    // A path such as `Tree.children` can remove a field that `--select` goes through.
    parseSelection(planOf(narrow, rules), select);
    return narrow;
  } catch (error) {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
  }
}
