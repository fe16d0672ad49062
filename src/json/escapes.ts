import { Fault } from "../wire/fault.ts";
import { escapeControls } from "../wire/text.ts";

/** Beyond what JSON demands, this escapes what a terminal acts on and what some programs take for a line break. */
export function stringToJson(text: string): string {
  return escapeControls(JSON.stringify(text));
}

export function replaceLoneSurrogates(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\ufffd");
}

export function loneSurrogate(offset?: number): Fault {
  return new Fault("invalid-data", "the string has a lone surrogate, which UTF-8 cannot hold", offset);
}
