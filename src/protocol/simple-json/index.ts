import { choiceOption } from "../../wire/settings.ts";
import { defineProtocol, type Protocol } from "../protocol.ts";
import { SimpleJsonReader } from "./read.ts";
import { SimpleJsonScan } from "./scan.ts";
import type { SimpleJsonOptions, Style } from "./style.ts";
import { SimpleJsonDecoder, SimpleJsonEncoder } from "./tokens.ts";
import { SimpleJsonWriter } from "./write.ts";

export type { SimpleJsonOptions };

export interface SimpleJsonProtocol extends Protocol {
  /**
   * Another form of the protocol. Options that are not given stay as they are in this one.
   * @example simpleJson.with({ enums: "name", containers: "typed" });
   */
  with(options: SimpleJsonOptions): SimpleJsonProtocol;
}

/** SimpleJSON: fields by name, as in `{"count":7}`. It has no ids or types, so it offers whole values and envelopes only. */
export const simpleJson: SimpleJsonProtocol = /* @__PURE__ */ inStyle({ enums: "number", containers: "plain" });

function inStyle(style: Style): SimpleJsonProtocol {
  const protocol = defineProtocol("simple-json", {
    createDecoder: (input, settings) => new SimpleJsonDecoder(input, settings),
    createEncoder: (output) => new SimpleJsonEncoder(output, style),
    wholeValues: {
      read: (decoder, plan, depth, settings, rules, existing) =>
        new SimpleJsonReader(decoder as SimpleJsonDecoder, settings, style, rules).read(plan, depth, existing),
      write: (encoder, plan, value, depth, settings) =>
        new SimpleJsonWriter(encoder as SimpleJsonEncoder, settings, style).write(plan, value, depth),
      scan: (decoder, depth, { maxDepth }) => new SimpleJsonScan((decoder as SimpleJsonDecoder).lexer, depth, maxDepth),
    },
  });
  return {
    ...protocol,
    with: ({ enums = style.enums, containers = style.containers }) =>
      inStyle({
        enums: choiceOption("enums", enums, ["number", "name"]),
        containers: choiceOption("containers", containers, ["plain", "typed"]),
      }),
  };
}
