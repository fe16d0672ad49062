import { readingPair, withNext } from "../io/chunks.ts";
import type { Bytes, Supply } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { isBytes, NEED_MORE } from "../wire/byte-input.ts";
import { toProtocolError } from "../wire/fault.ts";
import {
  type Compression,
  type CompressionFormat,
  compressionOption,
  formatArgument,
  GZIP_MAGIC,
} from "./compression.ts";
import { type DecompressOptions, inflate } from "./inflate.ts";

/** Inflates gzip or zlib. An error, such as a wrong checksum or a cut, comes after all the output before it. */
export class DecompressorStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(format: CompressionFormat, options: DecompressOptions = {}) {
    formatArgument(format);
    const pair = readingPair((bytes) => inflating(bytes, format, options));
    this.readable = pair.readable;
    this.writable = pair.writable;
  }
}

/**
 * The inflated bytes of `supply`. With no `compression`, gzip is recognised by its first bytes and anything else
 * passes unchanged. After an error it is for the caller to cancel.
 */
export function decompress(
  supply: Supply<Uint8Array>,
  compression: Compression | undefined,
  options?: DecompressOptions,
): Supply<Uint8Array> {
  const checked = compressionOption(compression);
  if (checked !== undefined) return checked === "none" ? supply : inflating(supply, checked, options);
  let chosen: Supply<Uint8Array> | undefined;
  return withNext(supply, () => chosen?.next() ?? inflatingIfGzip(supply).then((found) => (chosen = found).next()));
}

async function inflatingIfGzip(supply: Supply<Uint8Array>): Promise<Supply<Uint8Array>> {
  for (let matched = 0; ; ) {
    const chunk = await supply.next();
    const rest = GZIP_MAGIC.slice(matched);
    const matches = isBytes(chunk) && rest.every((byte, index) => index >= chunk.length || chunk[index] === byte);
    if (matches && chunk.length < rest.length) {
      matched += chunk.length;
      continue;
    }
    // The source may have reused the earlier chunks by now, but we know what they held.
    const seen = matched === 0 ? [chunk] : [Uint8Array.from(GZIP_MAGIC.slice(0, matched)), chunk];
    const whole = withNext(supply, () => (seen.length > 0 ? Promise.resolve(seen.shift()) : supply.next()));
    return matches ? inflating(whole, "gzip") : whole;
  }
}

function inflating(
  supply: Supply<Uint8Array>,
  format: CompressionFormat,
  options?: DecompressOptions,
): Supply<Uint8Array> {
  const input = new StreamInput(supply);
  const steps = inflate(input, format, options);
  let failure: { readonly reason: unknown } | undefined;
  return withNext(supply, async () => {
    // A generator that has thrown says that it is done, which would pass for a clean end.
    if (failure) throw failure.reason;
    try {
      for (;;) {
        const step = steps.next();
        if (step.done) return undefined;
        if (step.value !== NEED_MORE) return step.value;
        await input.fill();
      }
    } catch (error) {
      failure = { reason: toProtocolError(error, { action: "decompress", offset: input.offset }) };
      throw failure.reason;
    }
  });
}
