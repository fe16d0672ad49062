import type { Plan, Struct } from "../schema/plan.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import type { Settings } from "../wire/settings.ts";
import type { Decoder, Encoder } from "../wire/tokens.ts";
import type { ReadInterpreter } from "./interpret-read.ts";

/** A protocol's decoder and encoder, which the public `Protocol` wraps. */
export interface WireFormat extends ReadFormat {
  createEncoder(output: ByteOutput, settings: Settings): Encoder;
}

export interface ReadFormat {
  createDecoder(input: ByteInput, settings: Settings): Decoder;
  /** Set by a protocol such as SimpleJSON, which has no ids, types or counts and so cannot be read token by token. */
  readonly wholeValues?: WholeValues;
}

/** Reads, writes and scans whole values in place of the interpreters and the scanner. It throws what they would. */
export interface WholeValues {
  /** @param rules Counts the items, and decides about missing fields. */
  read(
    decoder: Decoder,
    plan: Plan,
    depth: number,
    settings: Settings,
    rules: ReadInterpreter,
    existing: Struct | undefined,
  ): unknown;
  write(encoder: Encoder, plan: Plan, value: unknown, depth: number, settings: Settings): void;
  scan(decoder: Decoder, depth: number, settings: Settings): Scan;
}

export interface Scan {
  readonly longestContainer: number;
  run(): boolean;
}
