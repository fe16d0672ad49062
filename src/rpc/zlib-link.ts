/**
 * Apache's zlib transport: one compressed stream each way, on the bare connection or cut into frames.
 * @module
 */

import { compress } from "../compression/compress.ts";
import { decompress } from "../compression/decompress.ts";
import { connectionZlib } from "../compression/deflate/formats.ts";
import { putFrame } from "../framing/format.ts";
import { framed } from "../framing/framed.ts";
import { type Supply, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { withScratch } from "../wire/byte-output.ts";
import { toProtocolError } from "../wire/fault.ts";
import { choiceOption } from "../wire/settings.ts";
import type { Link } from "./link.ts";

export type LinkCompression = "none" | "zlib" | "framed-zlib";

export interface LinkOptions {
  /**
   * `"zlib"` is the zlib transport, which both ends must choose. `"framed-zlib"` is that transport on top of the framed
   * one. A server that has either takes both, and answers in kind.
   * @default "none"
   */
  readonly compression?: LinkCompression | undefined;
}

/** An inflater has tables of about this size, and remembers up to a window of its output. */
const INFLATER_BYTES = 8192;
const WINDOW_BYTES = 32_768;

/** These frames are never held whole, so their length needs no limit. */
const anyLength = { maxFrameBytes: Infinity };

export function compressionOf({ compression }: LinkOptions): LinkCompression {
  return choiceOption("compression", compression, ["none", "zlib", "framed-zlib"]);
}

/** The link inside the transport that `options` choose. It writes in that form until the peer has shown its own. */
export function layered(link: Link, options: LinkOptions): Link {
  const compression = compressionOf(options);
  if (compression === "none") return link;
  let isFramed = compression === "framed-zlib";
  let inflatedBytes = 0;

  const framer = framed.createFramer(anyLength);
  const frame = (chunk: Uint8Array): Uint8Array =>
    withScratch((output) => {
      putFrame(framer, output, chunk);
      return output.take();
    });
  const deflating = compress(
    { ...link.drain, write: (chunk) => link.drain.write(isFramed ? frame(chunk) : chunk) },
    { compression: connectionZlib },
  );
  const deflated = withoutFrames(link.supply, (found) => (isFramed = found));
  const inflated = decompress(deflated, connectionZlib, { allowUnfinished: true });

  return {
    ...link,
    heldBytes: () =>
      (link.heldBytes?.() ?? 0) + (inflatedBytes > 0 ? INFLATER_BYTES + Math.min(inflatedBytes, WINDOW_BYTES) : 0),
    supply: withNext(inflated, async () => {
      const chunk = await inflated.next();
      inflatedBytes += chunk?.length ?? 0;
      return chunk;
    }),
    drain: {
      // Each write is flushed, or the peer would wait for ever.
      async write(chunk) {
        await deflating.write(chunk);
        await deflating.flush?.();
      },
      // No trailer is written, as in Apache's libraries, since the peer may be gone already.
      close: () => link.drain.close(),
      abort: (reason) => link.drain.abort(reason),
    },
  };
}

/** The bytes inside the frames of `supply`, or `supply` as it is if it does not begin with a frame. */
function withoutFrames(supply: Supply<Uint8Array>, onDetected: (isFramed: boolean) => void): Supply<Uint8Array> {
  let plain: Supply<Uint8Array> | undefined;
  async function detect(): Promise<Uint8Array | undefined> {
    let first = await supply.next();
    while (first?.length === 0) first = await supply.next();
    // zlib's first byte ends in 8. As the first byte of a length, the least such value would mean 128 MiB.
    const isFramed = (first?.[0] ?? 8) < 8;
    onDetected(isFramed);
    const unread = first ? [first] : [];
    const whole = withNext(supply, async () => unread.pop() ?? supply.next());
    return (plain = isFramed ? frameContents(whole) : whole).next();
  }
  return withNext(supply, () => plain?.next() ?? detect());
}

function frameContents(supply: Supply<Uint8Array>): Supply<Uint8Array> {
  const input = new StreamInput(supply);
  const deframer = framed.createDeframer(input, anyLength);
  let left = 0;
  function takePiece(): Uint8Array | undefined {
    while (left === 0) {
      const frame = deframer.next();
      if (!frame) return undefined;
      left = frame.length;
    }
    const piece = input.takeSome(left);
    left -= piece.length;
    return piece;
  }
  return withNext(supply, () =>
    input.retry(takePiece).catch((error) => {
      throw toProtocolError(error, { offset: input.offset });
    }),
  );
}
