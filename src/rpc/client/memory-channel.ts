import type { Channel, ChannelOptions } from "../channel.ts";
import { headersOf } from "../headers.ts";
import { RawMessage } from "../raw-message.ts";
import type { ConnectionInfo } from "../server/context.ts";
import { type Processor, routerOf } from "../server/processor.ts";
import { BaseChannel } from "./base-channel.ts";
import type { PendingCall } from "./pending-call.ts";

export interface MemoryChannelOptions extends ChannelOptions {
  /** What handlers see as `context.connection`. */
  readonly connection?: Partial<ConnectionInfo> | undefined;
}

/**
 * A channel straight to a processor, for tests. Calls are really encoded and decoded, and headers are carried. A oneway
 * call resolves once its handler has finished.
 */
export function memoryChannel(processor: Processor, options: MemoryChannelOptions = {}): Channel {
  routerOf(processor);
  return new MemoryChannel(processor, options);
}

class MemoryChannel extends BaseChannel {
  readonly #processor: Processor;
  readonly #connection: ConnectionInfo;

  constructor(processor: Processor, options: MemoryChannelOptions) {
    super(options);
    this.#processor = processor;
    this.#connection = { state: {}, ...options.connection };
  }

  protected carry(call: PendingCall): void {
    this.#exchange(call).catch((error) => call.fail(error));
  }

  async #exchange(call: PendingCall): Promise<void> {
    const controller = new AbortController();
    call.isSent = true;
    call.onFailure = (reason) => controller.abort(reason);
    let headers: ReadonlyMap<string, string> | undefined;
    const reply = await this.#processor.handle(call.request.bytes, {
      ...this.options,
      connection: this.#connection,
      signal: controller.signal,
      headers: headersOf(call.options),
      onHeaders: (received) => (headers = received),
    });
    call.succeed(reply && new RawMessage(reply, this.options), headers);
  }
}
