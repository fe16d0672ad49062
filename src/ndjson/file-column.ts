import { CLOSE_OBJECT, COMMA, LINE_FEED, OPEN_OBJECT } from "../json/ascii.ts";
import type { JsonOutput } from "../json/output.ts";
import type { CursorOptions } from "../records/cursor.ts";
import type { Selection } from "../records/select/selection.ts";
import { planOf } from "../schema/plan.ts";
import type { Type } from "../schema/types.ts";
import { fileName } from "../wire/errors.ts";
import { resolveSettings } from "../wire/settings.ts";
import { escapeControls, quote } from "../wire/text.ts";
import { WireType } from "../wire/wire-type.ts";

/** Adds the name of a record's file to its line, as the last member of its object. */
export class FileColumn {
  readonly #name: string;
  #input: CursorOptions["input"];
  #member = new Uint8Array(0);

  constructor(name: string) {
    this.#name = name;
  }

  /** `output` must end with the line. */
  addTo(output: JsonOutput, input: CursorOptions["input"]): void {
    if (input !== this.#input || this.#member.length === 0) {
      const value = input ? fileName(input.file, input.member) : null;
      this.#member = new TextEncoder().encode(escapeControls(`${JSON.stringify(this.#name)}:${JSON.stringify(value)}`));
      this.#input = input;
    }
    output.position -= 2;
    if (output.bytes[output.position - 1] !== OPEN_OBJECT) output.byte(COMMA);
    for (const byte of this.#member) output.byte(byte);
    output.byte(CLOSE_OBJECT);
    output.byte(LINE_FEED);
  }
}

/** Throws a `TypeError` unless each line is an object without such a member. Without a `type`, lines are messages. */
export function checkFileColumn(name: string, type: Type | undefined, selection: Selection | undefined): void {
  const plan = selection?.leaf ?? (type && planOf(type, resolveSettings()));
  if (plan && (plan.wireType !== WireType.Struct || selection?.key)) {
    throw new TypeError(`Cannot add the column ${quote(name)}: the values are not structs`);
  }
  const names = plan ? plan.fields.map((field) => field.name) : ["name", "type", "seqid", "body"];
  if (names.includes(name)) throw new TypeError(`Cannot add the column ${quote(name)}: a field has that name`);
}
