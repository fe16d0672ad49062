import { type Supply, withNext } from "../../io/source.ts";
import { TransportError } from "../../wire/errors.ts";
import type { Channel, ChannelOptions } from "../channel.ts";
import { headersOf } from "../headers.ts";
import { RawMessage } from "../raw-message.ts";
import { type ConnectionInfo, Context } from "../server/context.ts";
import { Exchange } from "../server/exchange.ts";
import { type Processor, routerOf, splitHeaders } from "../server/processor.ts";
import { streamsArgument } from "../server/route.ts";
import { runAlone } from "../server/run-alone.ts";
import { type CallStreams, leftEarly } from "../streaming/call-streams.ts";
import { IncomingMessage } from "../streaming/incoming-message.ts";
import { OutgoingMessage } from "../streaming/outgoing-message.ts";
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
    (call.options.streams ? this.#exchangeStreams(call, call.options.streams) : this.#exchange(call)).catch((error) =>
      call.fail(error),
    );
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

  async #exchangeStreams(call: PendingCall, { openRequest, receive }: CallStreams): Promise<void> {
    const settings = this.options;
    const router = routerOf(this.#processor);
    const controller = new AbortController();
    call.isSent = true;
    call.onFailure = (reason) => controller.abort(reason);
    const outgoing = openRequest?.(call.seqId);
    const request = !outgoing
      ? call.request
      : streamsArgument(router, call.request.envelope)
        ? await IncomingMessage.open(asIfSent(outgoing), settings, "refuse")
        : new RawMessage(await outgoing.collect("maxRecordBytes"), settings);
    const context = new Context(request.envelope, this.#connection, splitHeaders(headersOf(call.options)));
    const exchange = new Exchange(router, request, context);
    const reply = await runAlone(exchange, controller.signal, undefined, receive ? "none" : "maxRecordBytes");
    const { headers } = splitHeaders(context.responseHeaders);
    if (reply instanceof OutgoingMessage) {
      const incoming = await IncomingMessage.open(asIfSent(reply), settings, "refuse");
      incoming.onLeave = () => incoming.fail(leftEarly());
      return call.succeedStreamed(incoming, () => exchange.discard(leftEarly()), headers);
    }
    exchange.finish(reply?.length ?? 0);
    call.succeed(reply && new RawMessage(reply, settings), headers);
  }
}

/** Keeps a producer's error on its own side, as a connection would. */
function asIfSent(message: OutgoingMessage): Supply<Uint8Array> {
  const cutOff = (): Promise<never> =>
    Promise.reject(new TransportError("end-of-file", "The streamed message was cut off"));
  return withNext(message, () => message.next().catch(cutOff));
}
