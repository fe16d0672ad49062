import { putFrame } from "../../framing/format.ts";
import { framed } from "../../framing/framed.ts";
import {
  HeaderDecoder,
  type HeaderDecoderOptions,
  HeaderEncoder,
  type HeaderEncoderOptions,
} from "../../framing/header/codec.ts";
import type { HeaderTransform } from "../../framing/header/transform.ts";
import { ProtocolId } from "../../framing/protocol-ids.ts";
import { briefly, ignore } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { binary } from "../../protocol/binary/index.ts";
import { compact } from "../../protocol/compact/index.ts";
import { type ByteOutput, withScratch } from "../../wire/byte-output.ts";
import { ProtocolError, ThriftError, TransportError } from "../../wire/errors.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { choiceOption, resolveSettings } from "../../wire/settings.ts";
import type { Channel, ChannelOptions } from "../channel.ts";
import { headersOf, OUT_OF_ORDER } from "../headers.ts";
import { type Link, linkOver, type StreamPair, sever } from "../link.ts";
import type { MessageFraming } from "../message-framer.ts";
import { protocolOption, RawMessage } from "../raw-message.ts";
import { type Arrival, Splitter } from "../splitter.ts";
import { compressionOf, type LinkOptions, layered } from "../zlib-link.ts";
import { BaseChannel, badSeqId, failAll, type PendingCall } from "./pending-call.ts";

export interface StreamChannelOptions extends ChannelOptions, LinkOptions, HeaderEncoderOptions, HeaderDecoderOptions {
  /** What the server expects around each message. @default "none" */
  readonly framing?: MessageFraming | undefined;
  /** With THeader, compresses each request. Peers disagree on the order of several, so use one at most. @default [] */
  readonly transforms?: readonly HeaderTransform[] | undefined;
}

const MAX_SEQ_ID = 2 ** 31 - 1;
const MAX_UNWANTED_IDS = 4096;

/**
 * A channel on any pair of streams, which it locks and, when it is closed, closes.
 * @example createClient(Calculator, streamChannel({ readable, writable }, { protocol: compact }));
 */
export function streamChannel(streams: StreamPair, options: StreamChannelOptions = {}): Channel {
  checkStreamOptions(options);
  return new ClientConnection(linkOver(streams), options);
}

/** Throws what `ClientConnection` would, before there is a connection to clean up. */
export function checkStreamOptions(options: StreamChannelOptions): void {
  resolveSettings(options);
  protocolOption(options.protocol);
  compressionOf(options);
  new HeaderDecoder(options);
  const stray = (["transforms", "persistentHeaders", "identity"] as const).find((name) => options[name] !== undefined);
  if (framingOf(options) !== "header" && stray) throw new TypeError(`The option ${stray} needs framing: "header"`);
}

function framingOf({ framing }: StreamChannelOptions): MessageFraming {
  return choiceOption("framing", framing, ["none", "framed", "header"]);
}

/** Pipelines calls on one connection, and matches the replies by sequence id. It ends with the connection. */
export class ClientConnection extends BaseChannel {
  readonly #link: Link;
  readonly #splitter: Splitter;
  readonly #framing: MessageFraming;
  readonly #headerEncoder: HeaderEncoder;
  readonly #transforms: readonly HeaderTransform[] | undefined;
  /** A call that fails while it is still here is never sent. */
  readonly #unsent = new Set<PendingCall>();
  /** Oneway calls whose bytes are being written. */
  #leaving: PendingCall[] = [];
  readonly #awaited = new Map<number, PendingCall>();
  /** Replies may still come to calls that were given up, and Apache's servers answer some oneway calls. */
  readonly #unwantedIds = new Set<number>();
  /** Any id up to this one may be unwanted: the set was emptied then. */
  #forgottenId = 0;
  #lastId = 0;
  #hasHeard = false;
  #isWriting = false;
  #failure: { readonly reason: unknown } | undefined;

  constructor(link: Link, options: StreamChannelOptions) {
    super(options);
    this.#link = layered(link, options);
    this.#splitter = new Splitter(this.#link.supply, this.options, options);
    this.#framing = framingOf(options);
    this.#headerEncoder = new HeaderEncoder(options);
    this.#transforms = options.transforms;
    this.#readReplies().catch((error) => this.#lose(error));
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  carry(call: PendingCall): void {
    if (this.#failure) {
      call.fail(new TransportError("not-open", "The connection has been lost", { cause: this.#failure.reason }));
      return;
    }
    call.onFailure = () => {
      if (!this.#unsent.delete(call) && this.#awaited.delete(call.seqId)) this.#unwant(call.seqId);
    };
    this.#unsent.add(call);
    if (!this.#isWriting) this.#writeRequests().catch((error) => this.#lose(error));
  }

  protected override async release(reason: TransportError): Promise<void> {
    if (!this.#end(reason)) return;
    // A clean end tells the server that the oneway calls before it are whole.
    await briefly(this.#link.drain.close().catch(ignore));
    await sever(this.#link, reason);
  }

  async #writeRequests(): Promise<void> {
    this.#isWriting = true;
    await undefined; // Calls that are made together leave together.
    while (this.#unsent.size > 0) {
      const chunk = withScratch((output) => this.#takeRequests(output));
      if (chunk.length > 0) await this.#link.drain.write(chunk);
      for (const call of this.#leaving.splice(0)) call.succeed();
    }
    this.#isWriting = false;
  }

  #takeRequests(output: ByteOutput): Uint8Array {
    for (const call of this.#unsent) {
      try {
        call.seqId = this.#nextId();
        this.#frame(output, call);
      } catch (error) {
        call.fail(toProtocolError(error, { action: "encode", offset: 0, path: call.request.envelope.name }));
        continue;
      }
      this.#unsent.delete(call);
      if (call.isOneway) {
        this.#leaving.push(call);
        this.#unwant(call.seqId);
      } else {
        this.#awaited.set(call.seqId, call);
      }
      if (output.position >= CHUNK_BYTES) break;
    }
    return output.take();
  }

  #frame(output: ByteOutput, call: PendingCall): void {
    const { protocol, maxFrameBytes } = this.options;
    const payload = call.encode(protocol);
    if (this.#framing === "none") output.writeBytes(payload);
    else if (this.#framing === "framed") putFrame(framed.createFramer({ maxFrameBytes }), output, payload);
    else {
      this.#headerEncoder.encode(output, {
        payload,
        protocolId:
          protocol === binary ? ProtocolId.Binary : protocol === compact ? ProtocolId.Compact : ProtocolId.Json,
        seqId: call.seqId,
        flags: OUT_OF_ORDER,
        headers: headersOf(call.options),
        transforms: this.#transforms,
      });
    }
  }

  #nextId(): number {
    do this.#lastId = (this.#lastId % MAX_SEQ_ID) + 1;
    while (this.#awaited.has(this.#lastId) || this.#unwantedIds.has(this.#lastId));
    return this.#lastId;
  }

  #unwant(seqId: number): void {
    if (this.#unwantedIds.add(seqId).size <= MAX_UNWANTED_IDS) return;
    this.#unwantedIds.clear();
    this.#forgottenId = Math.max(this.#forgottenId, this.#lastId);
  }

  async #readReplies(): Promise<void> {
    const splitter = this.#splitter;
    for (;;) {
      for (let arrival = splitter.next(); arrival; arrival = splitter.next()) this.#deliver(arrival);
      if (splitter.ended) break;
      await splitter.fill();
    }
    const hint = this.#hasHeard ? "" : " before its first reply; check the protocol, framing and TLS that it expects";
    throw new TransportError("end-of-file", `The server closed the connection${hint}`);
  }

  #deliver({ bytes, header }: Arrival): void {
    const reply = new RawMessage(bytes, this.options);
    const { seqId } = reply.envelope;
    const call = this.#awaited.get(seqId);
    this.#hasHeard = true;
    if (call) {
      this.#awaited.delete(seqId);
      call.succeed(reply, header?.headers);
    } else if (!this.#unwantedIds.delete(seqId) && !(seqId > 0 && seqId <= this.#forgottenId)) {
      throw badSeqId(seqId, "that of a pending call");
    }
  }

  #lose(error: unknown): void {
    const reason = asConnectionError(error, this.#splitter.ended);
    if (this.#end(reason)) sever(this.#link, reason);
  }

  /** Fails every call, and says whether the connection was open until now. */
  #end(reason: unknown): boolean {
    if (this.#failure) return false;
    this.#failure = { reason };
    failAll([...this.#awaited.values(), ...this.#leaving.splice(0), ...this.#unsent], reason);
    return true;
  }
}

function asConnectionError(cause: unknown, hasEnded: boolean): unknown {
  if (hasEnded && cause instanceof ProtocolError && cause.code === "truncated") {
    return new TransportError("end-of-file", "The server closed the connection in the middle of a reply", { cause });
  }
  if (cause instanceof ThriftError) return cause;
  const detail = cause instanceof Error ? `: ${cause.message}` : "";
  return new TransportError("network-error", `The connection failed${detail}`, { cause });
}
