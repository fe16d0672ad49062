import { canCompile } from "../../codec/compiler.ts";
import type { ValueDecoder } from "../../codec/value-decoder.ts";
import type { ValueEncoder } from "../../codec/value-encoder.ts";
import type { Plan } from "../../schema/plan.ts";
import type { ReadTemplate } from "../../wire/template.ts";
import { compileChecker } from "./compile-check.ts";

/** Where the elements of a streamed container are: in which codec, of which types, and how deep. */
export interface Elements<Codec> {
  readonly codec: Codec;
  /** The plan of an element, or those of a key and a value. */
  readonly parts: readonly Plan[];
  /** How many values enclose an element. */
  readonly depth: number;
}

/** Takes the elements of a container that is passed straight on as bytes, which spares a proxy most of its work. */
export class Relay {
  /** How many elements have been written, by `copyRun` or by the owner of the encoder. */
  count = 0;
  readonly #to: Elements<ValueEncoder>;

  constructor(to: Elements<ValueEncoder>) {
    this.#to = to;
  }

  /** Whether an element has the same bytes on both sides, and can be checked by compiled code. */
  accepts({ codec, parts }: Elements<ValueDecoder>): boolean {
    const to = this.#to;
    return (
      codec.format === to.codec.format &&
      Object(codec.decoder).flavour === Object(to.codec.encoder).flavour &&
      parts.length === to.parts.length &&
      parts.every((part, index) => part === to.parts[index]) &&
      codec.decoder.template !== undefined &&
      codec.settings.compile &&
      canCompile()
    );
  }

  /** Copies up to `most` elements, and says how many. It stops before one that is cut or has to be decoded. */
  copyRun({ codec, parts, depth }: Elements<ValueDecoder>, most: number): number {
    const { input, decoder } = codec;
    const { bytes, view, position: start } = input;
    const checkers = parts.map((part) => compileChecker(part, decoder.template as ReadTemplate, false));
    const depthToWrite = this.#to.codec.settings.maxDepth - this.#to.depth;
    const pass = (part: Plan, index: number): boolean => {
      const depthLeft = Math.min(codec.beginCompiled(part, depth), depthToWrite);
      if (!checkers[index]?.(bytes, view, input.position, codec.compiledEnd, depthLeft)) return false;
      codec.endCompiled();
      return true;
    };
    let count = 0;
    let end = start;
    for (; count < most && parts.every(pass); count++) end = input.position;
    input.position = end;
    this.#to.codec.output.writeBytes(bytes.subarray(start, end));
    this.count += count;
    return count;
  }
}
