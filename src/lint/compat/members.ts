/**
 * Changes to fields and to enum items.
 * @module
 */

import type * as ast from "../../idl/ast.ts";
import type { Checker } from "../../idl/checker.ts";
import type { IdlFile, Located } from "../../idl/file.ts";
import { concreteType } from "../../idl/names.ts";
import { enumValues } from "../../idl/numbering.ts";
import { printType } from "../../idl/print.ts";
import type { Comparison } from "./comparison.ts";

export interface FieldList {
  readonly file: IdlFile;
  /** The name of the struct or method that has the fields, such as `Span` or `Calculator.add`. */
  readonly owner: string;
  readonly noun: "field" | "member" | "parameter" | "exception";
  readonly fields: readonly ast.Field[];
}

interface NumberedField extends Located<ast.Field> {
  readonly id: number;
  readonly isRequired: boolean;
  readonly default: unknown;
  /** What a message calls the thing that changed, such as `field Span.name (2)`. */
  readonly label: string;
}

function index({ file, owner, noun, fields }: FieldList, checked: Checker) {
  const ids = checked.idsOf(file, fields);
  const all = fields.map((node, position): NumberedField => {
    const id = ids[position] as number;
    const isRequired = node.requiredness === "required" && (noun === "field" || noun === "parameter");
    return {
      file,
      node,
      id,
      isRequired,
      default: checked.valueFor(node),
      label: `${noun} ${owner}.${node.name} (${id})`,
    };
  });
  return {
    all,
    byId: new Map(all.map((field) => [field.id, field])),
    byName: new Map(all.map((field) => [field.node.name, field])),
  };
}

export function compareFields(comparison: Comparison, oldList: FieldList, newList: FieldList): void {
  const before = index(oldList, comparison.before.checker);
  const after = index(newList, comparison.after.checker);
  for (const field of after.all) {
    const { id, label, node } = field;
    const [old, namesake] = [before.byId.get(id), before.byName.get(node.name)];
    if (namesake && namesake !== old) {
      const reuse = old ? `, and ${id} was the id of ${old.node.name}` : "";
      comparison.error(field, "field.id.changed", `${label} had the id ${namesake.id}${reuse}`);
    } else if (old && old !== namesake && after.byName.has(old.node.name)) {
      comparison.error(field, "field.id.reused", `${label} reuses the id of ${old.node.name}`);
    } else if (old) {
      compareField(comparison, old, field);
    } else if (field.isRequired) {
      comparison.error(field, "field.required.added", `required ${label} was added, which old writers do not send`);
    } else if (newList.noun === "exception") {
      comparison.warning(field, "exception.added", `${label} was added, which old clients see as an unknown failure`);
    }
  }
  for (const old of before.all) {
    if (after.byId.has(old.id) || after.byName.has(old.node.name)) continue;
    if (old.isRequired) {
      comparison.error(old, "field.required.removed", `required ${old.label} was removed, which old readers demand`);
    } else if (oldList.noun === "exception") {
      comparison.error(old, "exception.removed", `${old.label} was removed, which old servers still throw`);
    } else {
      comparison.warning(old, "field.removed", `${old.label} was removed: never use its id again`);
    }
  }
}

function compareField(comparison: Comparison, old: NumberedField, field: NumberedField): void {
  const { label, node } = field;
  const [from, to] = [typeOf(old), typeOf(field)];
  const change = comparison.typeChange(from, to);
  if (old.node.name !== node.name) {
    if (change === "breaking") {
      comparison.error(field, "field.id.reused", `${label} reuses the id of ${describeType(from)} ${old.node.name}`);
      return;
    }
    comparison.warning(field, "field.renamed", `${label} was renamed from ${old.node.name}`);
  }
  reportTypeChange(comparison, field, { check: "field.type.changed", label }, from, to);
  if (old.isRequired !== field.isRequired) {
    if (field.isRequired) comparison.error(field, "field.required.added", `${label} became required`);
    else comparison.error(field, "field.required.removed", `${label} is no longer required, but old readers demand it`);
  }
  if (change === "same" && fingerprint(old.default) !== fingerprint(field.default)) {
    comparison.warning(
      field,
      "field.default.changed",
      `${label} has another default, which changes what data without it means`,
    );
  }
}

export const typeOf = ({ file, node }: Located<{ type: ast.TypeNode }>): Located<ast.TypeNode> => ({
  file,
  node: node.type,
});

export function reportTypeChange(
  comparison: Comparison,
  at: Located<ast.Span>,
  subject: { readonly check: string; readonly label: string },
  from: Located<ast.TypeNode>,
  to: Located<ast.TypeNode>,
): void {
  const change = comparison.typeChange(from, to);
  if (change === "same") return;
  const [old, current] = [describeType(from), describeType(to)];
  const how = old === current ? `: a typedef inside ${old} is different` : ` from ${old} to ${current}`;
  const message = `${subject.label} changed type${how}`;
  if (change === "breaking") comparison.error(at, subject.check, message);
  else comparison.warning(at, subject.check, `${message}, which keeps the bytes but not their meaning`);
}

/** Describes a type for a message. A typedef's target is shown too, since that may be all that changed. */
function describeType({ file, node }: Located<ast.TypeNode>): string {
  const concrete = concreteType(file, node).node;
  const meaning = concrete.kind === "Struct" || concrete.kind === "Enum" ? concrete.name : printType(concrete);
  const written = printType(node);
  return concrete === node || written.split(".").at(-1) === meaning ? written : `${written} (${meaning})`;
}

/** A key that is equal for equal values, however the IDL spells them. */
function fingerprint(value: unknown): string | undefined {
  return JSON.stringify(value, (_, part) =>
    typeof part === "bigint" ? String(part) : part instanceof Map || part instanceof Set ? [...part].sort() : part,
  );
}

export function compareEnums(comparison: Comparison, before: Located<ast.Enum>, after: Located<ast.Enum>): void {
  const [oldValues, newValues] = [enumValues(before.file, before.node), enumValues(after.file, after.node)];
  const newItems = new Map(after.node.items.map((node) => [node.name, { file: after.file, node }]));
  const numbersKept = new Set([...newValues].flatMap(([name, value]) => (oldValues.get(name) === value ? value : [])));
  const addedNames = new Map([...newValues].flatMap(([name, value]) => (oldValues.has(name) ? [] : [[value, name]])));
  for (const node of before.node.items) {
    const value = oldValues.get(node.name) as number;
    const label = `${after.node.name}.${node.name}`;
    const old = { file: before.file, node };
    const [same, renamed] = [newItems.get(node.name), newItems.get(addedNames.get(value) ?? "")];
    if (same) {
      const now = newValues.get(node.name);
      if (now !== value) comparison.error(same, "enum.item.renumbered", `${label} changed from ${value} to ${now}`);
    } else if (renamed) {
      comparison.warning(renamed, "enum.item.renamed", `${label} (${value}) was renamed to ${renamed.node.name}`);
    } else if (numbersKept.has(value)) {
      comparison.warning(old, "enum.item.removed", `${label} was removed, though ${value} has another name`);
    } else {
      comparison.error(old, "enum.item.removed", `${label} (${value}) was removed, which old data may hold`);
    }
  }
}
