import { HeaderDecoder, type HeaderDecoderOptions, type HeaderEncoderOptions } from "../../framing/header/codec.ts";
import type { HeaderTransform } from "../../framing/header/transform.ts";
import { ProtocolId } from "../../framing/protocol-ids.ts";
import { binary } from "../../protocol/binary/index.ts";
import { compact } from "../../protocol/compact/index.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { choiceOption, resolveSettings } from "../../wire/settings.ts";
import type { CallOptions, ChannelOptions } from "../channel.ts";
import { headersOf, OUT_OF_ORDER } from "../headers.ts";
import { carriesHeaders, MessageFramer, type MessageFraming, messageFramings } from "../message-framer.ts";
import { protocolOption } from "../raw-message.ts";
import type { PendingCall } from "./pending-call.ts";

export interface RequestFramingOptions extends ChannelOptions, HeaderEncoderOptions, HeaderDecoderOptions {
  /** What the server expects around each message. @default "none" */
  readonly framing?: MessageFraming | undefined;
  /** With THeader, compresses each request. Peers disagree on the order of several, so use one at most. @default [] */
  readonly transforms?: readonly HeaderTransform[] | undefined;
}

/** Writes a channel's calls in its protocol and framing. The constructor checks all the options that concern them. */
export class RequestFramer {
  readonly framing: MessageFraming;
  /** Whether a call's headers go inside its frame. */
  readonly carriesHeaders: boolean;
  readonly #framer: MessageFramer;
  readonly #protocol: Protocol;
  readonly #transforms: readonly HeaderTransform[] | undefined;

  constructor(options: RequestFramingOptions) {
    this.framing = choiceOption("framing", options.framing, messageFramings);
    this.carriesHeaders = carriesHeaders(this.framing);
    this.#framer = new MessageFramer(resolveSettings(options), options);
    this.#protocol = protocolOption(options.protocol);
    this.#transforms = options.transforms;
    new HeaderDecoder(options); // Checks the options for replies as well.
    const stray = (["transforms", "persistentHeaders", "identity"] as const).find(
      (name) => options[name] !== undefined,
    );
    if (stray && !this.carriesHeaders) throw new TypeError(`The option ${stray} needs framing: "header"`);
  }

  /**
   * Appends the call's request. If it throws, `output` is as it was.
   * @param options The call options to send as headers, if the framing carries any.
   */
  put(output: ByteOutput, call: PendingCall, options: CallOptions = call.options): void {
    const protocol = this.#protocol;
    try {
      const label = this.carriesHeaders
        ? {
            protocolId:
              protocol === binary ? ProtocolId.Binary : protocol === compact ? ProtocolId.Compact : ProtocolId.Json,
            seqId: call.seqId,
            flags: OUT_OF_ORDER,
            headers: headersOf(options),
            transforms: this.#transforms,
          }
        : undefined;
      this.#framer.put(output, this.framing, call.encode(protocol), label);
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: 0, path: call.request.envelope.name });
    }
  }
}
