/**
 * Answers calls over HTTP, whichever host they come through. `createFetchHandler` and `toHttpListener` adapt it to theirs.
 * @module
 */

import { HeaderDecoder, type HeaderDecoderOptions, type HeaderEncoderOptions } from "../../framing/header/codec.ts";
import { ignore } from "../../io/source.ts";
import { ApplicationError } from "../../message/application-error.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { withScratch } from "../../wire/byte-output.ts";
import { ProtocolError, type TransportError } from "../../wire/errors.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { type CodecOptions, resolveSettings, type Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { noHeaders } from "../headers.ts";
import { MessageFramer, type MessageFraming, type MessageLabel } from "../message-framer.ts";
import { protocolOption, RawMessage } from "../raw-message.ts";
import { type Account, type Budget, type BudgetOptions, budgetOption, withinBudget } from "../server/budget.ts";
import { type ConnectionInfo, Context } from "../server/context.ts";
import { Exchange, type Reply, type StreamableReply } from "../server/exchange.ts";
import { type Processor, routerOf } from "../server/processor.ts";
import { report } from "../server/report.ts";
import { type Router, streamsArgument } from "../server/route.ts";
import { runAlone } from "../server/run-alone.ts";
import { wholeLimitOf } from "../streaming/call-streams.ts";
import { IncomingMessage } from "../streaming/incoming-message.ts";
import { openIfStreamed } from "../streaming/open-message.ts";
import { OutgoingMessage } from "../streaming/outgoing-message.ts";
import { bareCall } from "./bare-request.ts";
import { type Body, type BodyLimit, type BodyMessage, bodyLimit, messageIn, readBody } from "./body.ts";
import { Cors, type CorsOptions } from "./cors.ts";
import { addHeaders, CONTENT_TYPE, type HeaderFields } from "./headers.ts";
import { type HttpPeer, type HttpResponse, refusal } from "./peer.ts";

export interface FetchHandlerOptions
  extends CodecOptions,
    BodyLimit,
    BudgetOptions,
    HeaderDecoderOptions,
    HeaderEncoderOptions {
  /** Names the method of a request, whose body may then be a bare struct. With `undefined`, the body needs an envelope. */
  readonly method?: ((request: Request) => string | undefined) | undefined;
  /** The protocol of bare requests. An envelope shows its own. @default binary */
  readonly protocol?: Protocol | undefined;
  /** Adds what only the host knows, such as the peer's address, to `context.connection`. */
  readonly connection?: ((request: Request) => Partial<ConnectionInfo> | undefined) | undefined;
  /** Lets pages of other origins call. Without it, no CORS headers are sent and no origin is checked. */
  readonly cors?: CorsOptions | undefined;
  /** Whether a oneway call is answered only after its handler has finished, or else once it has started. @default true */
  readonly awaitOneway?: boolean | undefined;
}

/** A request that is ready to run. It no longer refers to the body, which can then be freed while the handler works. */
interface HttpCall {
  readonly exchange: Exchange;
  /** `"bare"` is a struct without an envelope. */
  readonly framing: MessageFraming | "bare";
  /** What the reply's THeader frame echoes of the request's. */
  readonly label: MessageLabel | undefined;
  /** The method that the URL names, if it names one. */
  readonly routedName: string | undefined;
  /** Whether the handler reads the body as it arrives. */
  readonly isStreamed: boolean;
}

/** Nobody receives this status. Logs know it as "the client closed the request". */
const CLIENT_LEFT = 499;

export class HttpResponder {
  readonly #router: Router;
  readonly #options: FetchHandlerOptions;
  readonly #settings: Settings;
  readonly #maxBodyBytes: number;
  readonly #protocol: Protocol;
  readonly #budget: Budget;
  readonly #framer: MessageFramer;
  readonly #cors: Cors | undefined;

  constructor(processor: Processor, options: FetchHandlerOptions) {
    this.#router = routerOf(processor);
    this.#options = options;
    this.#budget = budgetOption(options);
    this.#settings = withinBudget(resolveSettings(options), this.#budget);
    this.#maxBodyBytes = bodyLimit(options);
    this.#protocol = protocolOption(options.protocol);
    this.#framer = new MessageFramer(this.#settings, options);
    this.#cors = options.cors === undefined ? undefined : new Cors(options.cors);
    new HeaderDecoder(options); // Checks its options before there is a request.
  }

  /** Responds exactly once, unless it rejects, which it does only if one of the user's options throws. */
  async serve(peer: HttpPeer): Promise<void> {
    const early = this.#answerUnread(peer);
    if (early) return this.#respond(peer, early);
    let body: Body | undefined = peer.openBody();
    let shortage: TransportError | undefined;
    const account = this.#budget.open((reason) => {
      shortage = reason;
      report(this.#router.onError, reason, { connection: peer.connection() });
      if (body) body.supply.release();
      else peer.destroy();
    });
    peer.onLeave = () => account.close();
    try {
      const call = await this.#receive(peer, body, account);
      body = undefined;
      if (shortage) {
        if ("exchange" in call) call.exchange.discard(shortage, "refused");
        return await this.#respond(peer, refusal(503, shortage.message, { "retry-after": "1" }));
      }
      if (!("exchange" in call)) return await this.#respond(peer, call);
      const { exchange } = call;
      // The sender of a oneway call was never going to wait, so its leaving changes nothing.
      if (exchange.isOneway) peer.onLeave = undefined;
      else if (peer.left) return await this.#abandon(peer, exchange, peer.left.reason);
      else {
        peer.onLeave = (reason) => {
          account.close();
          this.#abandon(peer, exchange, reason);
        };
      }
      if (exchange.isOneway && this.#options.awaitOneway === false && !call.isStreamed)
        return await this.#runAnswered(peer, call, account);
      const reply = await this.#run(call, account);
      if (peer.left && !exchange.isOneway) return;
      peer.onLeave = undefined;
      const sending = this.#respond(peer, this.#responseOf(call, reply), account);
      // `onError` has been told of a producer that failed.
      if (reply instanceof OutgoingMessage) await Promise.all([sending?.catch(ignore), exchange.lingering]);
      else if (sending) await sending;
    } finally {
      account.close();
    }
  }

  /** The response to a request whose body is not worth reading. */
  #answerUnread({ method, headers, host, isParsed }: HttpPeer): HttpResponse | undefined {
    const cors = this.#cors;
    if (cors && !cors.admits(headers, host)) return refusal(403, "This origin may not call the server");
    if (cors && method === "OPTIONS") return { status: 204, headers: cors.preflight(headers), body: undefined };
    if (method !== "POST")
      return refusal(405, "Thrift calls are sent by POST", { allow: cors ? "OPTIONS, POST" : "POST" });
    if (isParsed || (headers.get("content-encoding") ?? "identity") === "identity") return undefined;
    return refusal(415, "The body must not be compressed");
  }

  /** Reads the request. Returns a response if it holds no call that can be answered in Thrift. */
  async #receive(peer: HttpPeer, source: Body, account: Account): Promise<HttpCall | HttpResponse> {
    let body: Uint8Array | IncomingMessage;
    try {
      const opened = this.#router.streamsArguments ? await this.#openIfStreamed(source, account) : source;
      body =
        opened instanceof IncomingMessage
          ? opened
          : await readBody(opened, Math.min(this.#maxBodyBytes, this.#budget.limit), account);
    } catch (error) {
      if (!(error instanceof ProtocolError)) return refusal(400, "The body is cut off");
      const isBudget = this.#budget.limit < this.#maxBodyBytes;
      return refusal(413, isBudget ? error.message.replace("maxBodyBytes", "maxBufferedBytes") : error.message);
    }
    const routedName = this.#options.method?.(peer.request());
    if (body instanceof IncomingMessage)
      return this.#callOf(peer, { message: body, framing: "none", header: undefined }, "none", routedName);
    try {
      const bare =
        routedName === undefined ? undefined : await bareCall(routedName, body, this.#protocol, this.#settings);
      if (bare) return this.#callOf(peer, { message: bare, framing: "none", header: undefined }, "bare", routedName);
      const finding = messageIn(body, this.#settings, this.#options, account);
      const found = finding instanceof Promise ? await finding : finding;
      if (found.header) account.received(Math.max(body.length, found.message.bytes.length), false);
      return this.#callOf(peer, found, found.framing, routedName);
    } catch (error) {
      if (error instanceof ProtocolError) return refusal(400, error.message);
      throw error;
    }
  }

  async #openIfStreamed({ supply, declaredBytes }: Body, account: Account): Promise<IncomingMessage | Body> {
    const opened = await openIfStreamed(
      supply,
      this.#settings,
      (envelope) => streamsArgument(this.#router, envelope),
      account,
    );
    return opened instanceof IncomingMessage ? opened : { supply: opened, declaredBytes };
  }

  #callOf(
    peer: HttpPeer,
    { message, header, identity }: Omit<BodyMessage, "message"> & { readonly message: RawMessage | IncomingMessage },
    framing: HttpCall["framing"],
    routedName: string | undefined,
  ): HttpCall {
    let connection = peer.connection();
    const added = this.#options.connection?.(peer.request());
    if (added) connection = { ...connection, ...added, request: peer.request() };
    if (identity !== undefined) connection = { ...connection, identity };
    // HTTP's headers override the frame's, since a gateway may have set them to say who the caller is.
    const headers = header ? new Map([...header.headers, ...peer.headers]) : peer.headers;
    const context = new Context(message.envelope, connection, {
      headers,
      binaryHeaders: header?.binaryHeaders ?? noHeaders,
    });
    const label = header && {
      protocolId: header.protocolId,
      seqId: header.seqId,
      flags: header.flags,
      transforms: header.transforms,
    };
    const exchange = new Exchange(this.#router, message, context);
    return { exchange, framing, label, routedName, isStreamed: message instanceof IncomingMessage };
  }

  #run({ exchange, routedName, framing }: HttpCall, account: Account): Reply | Promise<StreamableReply> {
    // Whoever guards the route must not be passed by an envelope that names another method.
    if (routedName === undefined || routedName === exchange.context.envelope.name)
      return runAlone(exchange, undefined, account, framing === "bare" ? "maxRecordBytes" : wholeLimitOf(framing));
    const error = new ApplicationError("wrong-method-name", `This URL serves only the method ${quote(routedName)}`);
    return exchange.fail(error, "bad-request");
  }

  /** Answers a oneway call and then runs it. The answer waits for room in the budget, or nothing would slow a sender. */
  async #runAnswered(peer: HttpPeer, call: HttpCall, account: Account): Promise<void> {
    const isLarge = !account.hasRoom(true) && !call.exchange.decodeIfSmall();
    while (!account.hasRoom(isLarge)) await account.waitForRoom(isLarge);
    if (account.isClosed) return call.exchange.discard(account.shortage("was closed while it waited"), "refused");
    this.#respond(peer, {
      status: 200,
      headers: { "content-type": CONTENT_TYPE, "content-length": "0" },
      body: undefined,
    });
    await this.#run(call, account);
    call.exchange.finish(0);
  }

  #abandon(peer: HttpPeer, exchange: Exchange, reason: unknown): Promise<void> | undefined {
    exchange.discard(reason);
    return this.#respond(peer, refusal(CLIENT_LEFT, "The request was aborted"));
  }

  /** A reply that cannot be sent, as with a header that HTTP cannot carry, becomes an internal error. */
  #responseOf(call: HttpCall, reply: StreamableReply): HttpResponse {
    try {
      return this.#encode(call, reply);
    } catch (error) {
      call.exchange.context.responseHeaders.clear();
      const response = this.#encode(call, call.exchange.fail(toProtocolError(error, { action: "encode", offset: 0 })));
      if (reply instanceof OutgoingMessage) reply.cancel(error);
      return response;
    }
  }

  #encode({ exchange, framing, label }: HttpCall, reply: StreamableReply): HttpResponse {
    const { responseHeaders } = exchange.context;
    const headers: HeaderFields = { "content-type": CONTENT_TYPE };
    if (!label) addHeaders(headers, responseHeaders);
    if (reply instanceof OutgoingMessage) return { status: 200, headers, body: reply };
    let body: Uint8Array | undefined = reply;
    let status = 200;
    if (reply && framing === "bare") {
      // Without an envelope, only the status can tell an exception from a result.
      const message = new RawMessage(reply, this.#settings);
      body = message.body;
      if (message.envelope.type === "exception") status = 500;
    } else if (reply && framing !== "bare" && framing !== "none") {
      body = withScratch((output) => {
        this.#framer.put(output, framing, reply, label && { ...label, headers: responseHeaders });
        return output.take();
      });
    }
    headers["content-length"] = String(body?.length ?? 0);
    exchange.finish(reply?.length ?? 0);
    return { status, headers, body };
  }

  #respond(peer: HttpPeer, response: HttpResponse, account?: Account): Promise<void> | undefined {
    this.#cors?.allow(peer.headers, response.headers);
    return peer.respond(response, account);
  }
}
