import type { Protocol } from "../../protocol/protocol.ts";
import { TransportError } from "../../wire/errors.ts";
import { resolveSettings, type Settings } from "../../wire/settings.ts";
import type { CallOptions, Channel, ChannelOptions } from "../channel.ts";
import { protocolOption, RawMessage } from "../raw-message.ts";
import type { WholeLimit } from "../streaming/outgoing-message.ts";
import { failAll, PendingCall } from "./pending-call.ts";

/** The base of our channels. It makes sure that every call settles, at the latest by its timeout, its signal or `close`. */
export abstract class BaseChannel implements Channel {
  readonly options: Settings & { readonly protocol: Protocol };
  wholeLimit: WholeLimit | "none" = "none";
  /** Whether it spaces out its own dials, so that repeating a call that was not sent adds no load on a server. */
  readonly pacesDials: boolean = false;
  readonly #pending = new Set<PendingCall>();
  #closed: Promise<void> | undefined;

  constructor(options: ChannelOptions) {
    this.options = { ...resolveSettings(options), protocol: protocolOption(options.protocol) };
  }

  get isClosed(): boolean {
    return this.#closed !== undefined;
  }

  /** Sends the call and, later, settles it. If this throws, the call fails with that error. */
  protected abstract carry(call: PendingCall): void;

  /** Closes the channel's connections, if it has any. Never rejects. */
  protected async release(_reason: TransportError): Promise<void> {}

  send(message: Uint8Array, options: CallOptions = {}): Promise<Uint8Array | undefined> {
    let call: PendingCall | undefined;
    try {
      if (this.#closed) throw channelClosed();
      call = new PendingCall(new RawMessage(message, this.options), options, this.#pending);
      this.carry(call);
    } catch (error) {
      if (!call) return Promise.reject(error);
      call.fail(error);
    }
    return call.promise;
  }

  close(): Promise<void> {
    const reason = channelClosed();
    failAll(this.#pending, reason);
    return (this.#closed ??= this.release(reason));
  }
}

function channelClosed(): TransportError {
  return new TransportError("not-open", "The channel is closed", { sent: false });
}
