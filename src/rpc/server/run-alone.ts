import { abortable } from "../../io/source.ts";
import type { WholeLimit } from "../streaming/outgoing-message.ts";
import type { Account } from "./budget.ts";
import type { Exchange, Reply, StreamableReply } from "./exchange.ts";

/**
 * Runs a call that has no connection of ours around it. Call `exchange.finish` once its reply is ready to send.
 * @param signal Aborting abandons the call, and rejects with the signal's reason.
 * @param account The call waits for room in it, and counts against it until the handler has really stopped.
 * @param wholeLimit As for `Exchange.run`.
 */
export function runAlone(exchange: Exchange, signal: AbortSignal | undefined, account?: Account): Promise<Reply>;
export function runAlone(
  exchange: Exchange,
  signal: AbortSignal | undefined,
  account: Account | undefined,
  wholeLimit: WholeLimit | "none",
): Promise<StreamableReply>;
export function runAlone(
  exchange: Exchange,
  signal: AbortSignal | undefined,
  account?: Account,
  wholeLimit: WholeLimit | "none" = "maxRecordBytes",
): Promise<StreamableReply> {
  const run = account
    ? () => runCounted(exchange, account, wholeLimit, signal)
    : async (): Promise<StreamableReply> => exchange.run(0, wholeLimit);
  return abortable(run, signal).catch((reason) => {
    exchange.discard(reason);
    throw reason;
  });
}

async function runCounted(
  exchange: Exchange,
  account: Account,
  wholeLimit: WholeLimit | "none",
  signal: AbortSignal | undefined,
): Promise<StreamableReply> {
  let waitedMs = 0;
  if (!account.hasRoom(true)) {
    const since = performance.now();
    const isLarge = !exchange.decodeIfSmall();
    while (!account.hasRoom(isLarge)) await account.waitForRoom(isLarge);
    signal?.throwIfAborted();
    waitedMs = performance.now() - since;
  }
  // A closed account no longer waits for room, so running its call could take the server past its limit.
  if (account.isClosed && waitedMs > 0) return exchange.fail(account.shortage("was closed while it waited"), "refused");
  const count = (): void => account.running(exchange.heldBytes);
  exchange.onHeldBytes = count;
  const reply = exchange.run(waitedMs, wholeLimit);
  if (reply instanceof Promise) count();
  account.received(0, false);
  account.returnPass();
  try {
    return await reply;
  } finally {
    const release = (): void => {
      exchange.onHeldBytes = undefined;
      account.running(0);
    };
    if (exchange.lingering) exchange.lingering.then(release);
    else release();
  }
}
