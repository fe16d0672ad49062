import { magicNumbers } from "../compression/magic.ts";
import type { FramingFormat } from "../framing/format.ts";
import { type Supply, withNext } from "../io/source.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { matches, startsWith } from "../wire/peek.ts";

const HEAD_BYTES = 10;

const pass = (option: string, value: string): string => `pass ${option}: ${value}, from "thriftstream/formats"`;

/** Formats that `readRecords` does not recognise unasked, and what to do about each. */
function formatsToName(): [start: string | readonly number[], name: string, advice: string][] {
  return [
    ...Object.entries(magicNumbers).map(([name, magic]): [readonly number[], string, string] => [
      magic,
      `${name} data`,
      pass("compression", name),
    ]),
    ["SEQ\x06", "a SequenceFile", pass("framing", "sequenceFile")],
    ["PK\x03\x04", "a zip archive", 'use readFiles, from "thriftstream/node"'],
    ["PAR1", "a Parquet file", 'for its metadata, use readFiles with framing: "parquet-footer"'],
  ];
}

/** Notes how a stream begins, so that an error can say if it is of a format that was not asked for. */
export class FormatWitness {
  readonly bytes: Supply<Uint8Array>;
  readonly #head: number[] = [];

  constructor(bytes: Supply<Uint8Array>) {
    const note = (chunk: Uint8Array | undefined): Uint8Array | undefined => {
      this.#head.push(...(chunk?.subarray?.(0, HEAD_BYTES - this.#head.length) ?? []));
      return chunk;
    };
    this.bytes = withNext(bytes, () => (this.#head.length < HEAD_BYTES ? bytes.next().then(note) : bytes.next()));
  }

  /** The same error, with the format and what to do about it, if the stream begins as one does. */
  explain(error: unknown, framing: FramingFormat): unknown {
    const head = new ByteInput(Uint8Array.from(this.#head));
    const [, name, advice] = formatsToName().find(([start]) => matches(head, () => startsWith(head, start))) ?? [];
    if (!(error instanceof ProtocolError) || !name || framing.recognises) return error;
    return error.at({}, `${error.reason}; the input looks like ${name}: ${advice}`);
  }
}
