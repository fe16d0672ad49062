/**
 * A message as a line of JSON shows it: `{ name, type, seqid, body }`.
 * @module
 */

import { formOf } from "../json/form.ts";
import type { Layout } from "../json/printer.ts";
import { bodyTypeAt } from "../message/body-type.ts";
import { planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import * as t from "../schema/t.ts";
import type { StructType } from "../schema/types.ts";
import type { EnvelopeType } from "../wire/wire-type.ts";

export interface MessageLine {
  readonly name: string;
  readonly type: EnvelopeType;
  readonly seqid?: number;
  readonly body?: unknown;
}

const lineTypes = /* @__PURE__ */ new WeakMap<StructType, StructType>();

/** The type of a whole line, given that of its body. */
export function lineTypeOf(body: StructType): StructType {
  let type = lineTypes.get(body);
  if (type === undefined) {
    type = t.struct("Message", {
      name: t.required(1, t.string),
      type: t.required(2, t.string),
      seqid: t.optional(3, t.i32),
      body: t.optional(4, body),
    }) as StructType;
    lineTypes.set(body, type);
  }
  return type;
}

export function messageLayout(service: AnyService): Layout {
  return (printer, line, settings) => {
    const type = lineTypeOf(bodyTypeAt(service, line as MessageLine));
    printer.value(formOf(planOf(type, settings)), line, -1); // The object around the body is no level of the value.
  };
}
