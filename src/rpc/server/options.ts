import { HeaderDecoder, type HeaderDecoderOptions, type HeaderEncoderOptions } from "../../framing/header/codec.ts";
import { type CodecOptions, resolveSettings, type Settings } from "../../wire/settings.ts";
import { durationOption, positiveOption } from "../timers.ts";
import { compressionOf, type LinkCompression, type LinkOptions } from "../zlib-link.ts";
import { type Budget, type BudgetOptions, budgetOption, withinBudget } from "./budget.ts";
import { type Processor, routerOf } from "./processor.ts";
import type { ErrorHook } from "./report.ts";
import type { Router } from "./route.ts";

/** How a server treats each of its connections. */
export interface ConnectionOptions
  extends CodecOptions,
    BudgetOptions,
    LinkOptions,
    HeaderDecoderOptions,
    HeaderEncoderOptions {
  /** How many handlers run at once. With 1, each request waits for the one before it. @default 64 */
  readonly concurrency?: number | undefined;
  /**
   * No request starts while the running ones and the unsent replies add up to this. Running requests of over 64 KiB do
   * not hold up smaller ones.
   * @default 1_048_576
   */
  readonly maxBytesInFlight?: number | undefined;
  /** Closes a connection on which nothing has been asked for this long. @default 600_000 */
  readonly idleTimeoutMs?: number | undefined;
  /** The time from a request's first byte to its last, or for a streamed one, between two chunks. @default 60_000 */
  readonly readTimeoutMs?: number | undefined;
  /** The time that the peer has to take a reply, or each chunk of a streamed one. @default 60_000 */
  readonly writeTimeoutMs?: number | undefined;
  /**
   * Lets a peer end its output and go on waiting for replies. Otherwise that counts as a disconnect and aborts the
   * handlers' signals, though any reply that comes is still sent.
   * @default false
   */
  readonly allowHalfOpen?: boolean | undefined;
  /** Is told why a connection was dropped. By default it is the processor's. */
  readonly onError?: ErrorHook | undefined;
}

/** The options, checked once for all connections. */
export interface ServerSettings {
  readonly router: Router;
  readonly codec: Settings;
  readonly header: HeaderDecoderOptions & HeaderEncoderOptions;
  readonly compression: LinkCompression;
  readonly budget: Budget;
  readonly concurrency: number;
  readonly maxBytesInFlight: number;
  readonly idleTimeoutMs: number;
  readonly readTimeoutMs: number;
  readonly writeTimeoutMs: number;
  readonly allowHalfOpen: boolean;
  readonly onError: ErrorHook;
}

export function resolveServerSettings(processor: Processor, options: ConnectionOptions): ServerSettings {
  const router = routerOf(processor);
  new HeaderDecoder(options); // Checks its options before there is a connection.
  const budget = budgetOption(options);
  return {
    router,
    codec: withinBudget(resolveSettings(options), budget),
    header: options,
    compression: compressionOf(options),
    budget,
    concurrency: positiveOption("concurrency", options.concurrency, 64),
    maxBytesInFlight: positiveOption("maxBytesInFlight", options.maxBytesInFlight, 1_048_576),
    idleTimeoutMs: durationOption("idleTimeoutMs", options.idleTimeoutMs, 600_000),
    readTimeoutMs: durationOption("readTimeoutMs", options.readTimeoutMs, 60_000),
    writeTimeoutMs: durationOption("writeTimeoutMs", options.writeTimeoutMs, 60_000),
    allowHalfOpen: options.allowHalfOpen ?? false,
    onError: options.onError ?? router.onError,
  };
}
