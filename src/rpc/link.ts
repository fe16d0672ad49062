import { compress } from "../compression/compress.ts";
import { decompress } from "../compression/decompress.ts";
import type { Pair } from "../io/pair.ts";
import { type Drain, openSink } from "../io/sink.ts";
import { openSource, type Supply } from "../io/source.ts";
import { choiceOption } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";

/** The two directions of a connection. */
export interface Link {
  readonly supply: Supply<Uint8Array>;
  readonly drain: Drain;
  /** Tells of the peer's leaving even while nothing is being read. `isLost` means that nothing can be sent either. */
  watch?(onEnd: (isLost: boolean) => void): void;
}

/** A connection as WHATWG streams. */
export type StreamPair = Pair<Uint8Array, Uint8Array>;

export interface LinkOptions {
  /** `"zlib"` is the zlib transport: one compressed stream each way. Both ends must choose it. @default "none" */
  readonly compression?: "none" | "zlib" | undefined;
}

export function linkOver(pair: StreamPair): Link {
  if (!pair?.readable || !pair.writable) {
    throw new TypeError(`The connection is ${describeValue(pair)}, expected { readable, writable }`);
  }
  return { drain: openSink(pair.writable), supply: openSource(pair.readable) };
}

export function isCompressed({ compression }: LinkOptions): boolean {
  return choiceOption("compression", compression, ["none", "zlib"]) === "zlib";
}

/** The zlib transport. Each write is flushed, or the peer would wait for ever. */
export function compressed(link: Link): Link {
  const deflating = compress(link.drain, { compression: "zlib" });
  return {
    ...link,
    supply: decompress(link.supply, "zlib", { allowUnfinished: true }),
    drain: {
      async write(chunk) {
        await deflating.write(chunk);
        await deflating.flush?.();
      },
      // With no trailer, as Apache's libraries leave it: the peer may be gone already.
      close: () => link.drain.close(),
      abort: (reason) => link.drain.abort(reason),
    },
  };
}

/** Ends both directions at once. Never rejects. */
export async function sever({ supply, drain }: Link, reason: unknown): Promise<void> {
  await Promise.all([drain.abort(reason), supply.cancel(reason)]);
}
