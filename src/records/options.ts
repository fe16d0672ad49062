import type { Compression } from "../compression/compression.ts";
import { choiceOption, type StreamOptions } from "../wire/settings.ts";

export type Framing = "none" | "framed";

export interface RecordOptions extends StreamOptions {
  /** With `"framed"`, a 4-byte length comes before each record. @default "none" */
  readonly framing?: Framing | undefined;
  /** Of the whole stream. When it is not given, input that begins as gzip does is inflated, and output is plain. */
  readonly compression?: Compression | undefined;
}

export function isFramed(framing: Framing | undefined): boolean {
  return choiceOption("framing", framing, ["none", "framed"]) === "framed";
}
