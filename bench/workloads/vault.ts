/**
 * The service that the suite `budget` overloads.
 * @module
 */

import type { Library } from "../support/library.ts";

export interface ServerOptions {
  readonly maxBufferedBytes: number;
  /** How long a slow handler takes. */
  readonly slowMs: number;
  readonly compression?: "zlib";
  readonly isHttp?: boolean;
}

export interface Usage {
  /** The peak resident size, less the size when the server began to listen. */
  readonly growth: number;
  /** How many of the large calls have run to their end. */
  readonly finished: number;
  /** How often `onError` has been called, as it is for each dropped peer. */
  readonly errors: number;
}

export function vaultService(t: Library["t"]) {
  const args = { data: t.field(1, t.binary), structs: t.field(2, t.list(t.struct("Empty", {}))) };
  return t.service("Vault", {
    quick: { args },
    slow: { args },
    slowOneway: { args, oneway: true },
    echo: { args: { data: t.required(1, t.binary) }, returns: t.binary },
  });
}
