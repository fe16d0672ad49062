import { readingPair } from "../io/chunks.ts";
import { KeptStart } from "../io/kept-start.ts";
import { type Bytes, type Supply, withNext } from "../io/source.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { matches } from "../wire/peek.ts";
import { choiceOption, namedOrValueOption } from "../wire/settings.ts";
import type { DeflateWrapper } from "./deflate/header.ts";
import { readOnlyGzip, readOnlyZlib } from "./deflate/read-only.ts";
import { type Compression, type CompressionFormat, type ExpandOptions, uncompressed } from "./format.ts";

/** Inflates gzip or zlib. An error, such as a wrong checksum or a cut, comes after all the output before it. */
export class DecompressorStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(format: DeflateWrapper, options: ExpandOptions = {}) {
    const wrapper = wrapperArgument(format);
    const pair = readingPair((bytes) => decompress(bytes, wrapper, options));
    this.readable = pair.readable;
    this.writable = pair.writable;
  }
}

export function wrapperArgument(format: DeflateWrapper): DeflateWrapper {
  return choiceOption("format", format ?? (null as never), ["gzip", "zlib"]);
}

/** Checks the option `compression` of a reader. Without it, the compression is to be recognised. */
export function expanderOption(value: Compression | CompressionFormat | undefined): CompressionFormat | undefined {
  if (value === undefined) return undefined;
  return namedOrValueOption("compression", value, [uncompressed, readOnlyGzip, readOnlyZlib], "expand");
}

/** The first of the `candidates` whose header these bytes begin with, or else `uncompressed`. */
export function compressionOfHead(head: Uint8Array, candidates: readonly CompressionFormat[]): CompressionFormat {
  return candidates.find(({ recognises }) => recognises && matches(new ByteInput(head), recognises)) ?? uncompressed;
}

/**
 * The plain bytes of `supply`. With no `compression`, gzip is recognised by its first bytes and anything else passes
 * unchanged. After an error the caller must cancel it.
 */
export function decompress(
  supply: Supply<Uint8Array>,
  compression: Compression | CompressionFormat | undefined,
  options?: ExpandOptions,
): Supply<Uint8Array> {
  let plain = expanderOption(compression)?.expand(supply, options);
  if (plain) return plain;
  async function start(): Promise<Uint8Array | undefined> {
    const ahead = new KeptStart(supply);
    const format = (await ahead.begins((head) => readOnlyGzip.recognises?.(head) === true))
      ? readOnlyGzip
      : uncompressed;
    return (plain = format.expand(ahead.forget().whole())).next();
  }
  return withNext(supply, () => plain?.next() ?? start());
}
