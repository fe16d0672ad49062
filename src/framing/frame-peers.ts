/**
 * A client and a server that exchange frames of raw bytes, one request and one reply at a time.
 * @module
 */

import { checkBytes } from "../io/chunks.ts";
import type { Sink } from "../io/sink.ts";
import { abortable, ignore, type Source } from "../io/source.ts";
import { TransportError } from "../wire/errors.ts";
import { toProtocolError } from "../wire/fault.ts";
import { FrameReader } from "./frame-reader.ts";
import { FrameWriter } from "./frame-writer.ts";
import { checkFrameLength, type FrameLimits, frameLimit } from "./framed.ts";

/** The two directions of a socket, or a child process's output and input. */
export interface FrameConnection {
  readonly readable: Source;
  readonly writable: Sink;
}

export interface FramePeerOptions extends FrameLimits {
  /** Aborting ends the connection, and rejects whatever is pending with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export type FrameHandler = (request: Uint8Array) => Uint8Array | Promise<Uint8Array>;

/** Sends requests as frames and reads their replies. A request waits until the one before it has been answered. */
export class FrameClient {
  readonly #reader: FrameReader;
  readonly #writer: FrameWriter;
  readonly #maxFrameBytes: number;
  readonly #stopper = new AbortController();
  #turn: Promise<unknown> = Promise.resolve();
  #isBusy = false;
  #closed: Promise<void> | undefined;

  constructor({ readable, writable }: FrameConnection, options: FramePeerOptions = {}) {
    this.#maxFrameBytes = frameLimit(options);
    this.#reader = new FrameReader(readable, options);
    this.#writer = new FrameWriter(writable, options);
  }

  /**
   * Gives the reply. If a request fails or is aborted once it is under way, the client fails for good, since the next
   * frame would answer the wrong request.
   */
  async send(request: Uint8Array, { signal }: Pick<FramePeerOptions, "signal"> = {}): Promise<Uint8Array> {
    try {
      checkFrameLength(checkBytes(request).length, this.#maxFrameBytes);
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: 0 });
    }
    return abortable(() => {
      const reply = this.#turn.then(() => this.#exchange(request, signal));
      this.#turn = reply.then(ignore, ignore);
      return reply;
    }, signal);
  }

  /** Ends the connection, and rejects the requests that have no reply yet. */
  close(): Promise<void> {
    const reason = new TransportError("not-open", "Cannot send: the client is closed");
    this.#stopper.abort(reason);
    return (this.#closed ??= this.#isBusy
      ? abortBoth(this.#reader, this.#writer, reason)
      : closeBoth(this.#reader, this.#writer));
  }

  async #exchange(request: Uint8Array, signal: AbortSignal | undefined): Promise<Uint8Array> {
    signal?.throwIfAborted();
    this.#stopper.signal.throwIfAborted();
    this.#isBusy = true;
    try {
      // Reading starts at once, or a peer that replies while it is still being written to would stall both sides.
      const both = (): Promise<[Uint8Array, unknown]> => Promise.all([this.#readReply(), this.#writer.write(request)]);
      const [reply] = await abortable(() => abortable(both, this.#stopper.signal), signal);
      return reply;
    } catch (cause) {
      this.#stopper.abort(new TransportError("not-open", "Cannot send: an earlier request failed", { cause }));
      await (this.#closed ??= abortBoth(this.#reader, this.#writer, cause));
      throw cause;
    } finally {
      this.#isBusy = false;
    }
  }

  async #readReply(): Promise<Uint8Array> {
    const reply = await this.#reader.read();
    if (!reply) throw new TransportError("end-of-file", "Cannot read the reply: the peer closed the connection");
    return reply;
  }
}

/** Answers each request with exactly one frame. It serves one connection, once. */
export class FrameServer {
  readonly #reader: FrameReader;
  readonly #writer: FrameWriter;
  readonly #signal: AbortSignal | undefined;
  readonly #stopper = new AbortController();
  #hasStarted = false;

  constructor({ readable, writable }: FrameConnection, options: FramePeerOptions = {}) {
    this.#reader = new FrameReader(readable, options);
    this.#writer = new FrameWriter(writable, options);
    this.#signal = options.signal;
  }

  /**
   * Resolves when the peer ends its input between frames, or after `stop`. Rejects if reading, writing or `handler`
   * fails, and then sends no reply. Either way the connection is ended.
   */
  async serve(handler: FrameHandler): Promise<void> {
    if (this.#hasStarted) throw new TransportError("invalid-state", "Cannot serve: a server runs only once");
    this.#hasStarted = true;
    try {
      for (let request: Uint8Array | undefined; (request = await this.#readRequest()); ) {
        const handle = async (): Promise<Uint8Array> => handler(request as Uint8Array);
        await this.#writer.write(await abortable(handle, this.#signal));
      }
    } catch (error) {
      await abortBoth(this.#reader, this.#writer, error);
      throw error;
    }
    await closeBoth(this.#reader, this.#writer);
  }

  /** Reads no further request. One that is being handled still gets its reply, so a handler may call this. */
  stop(): void {
    this.#stopper.abort();
  }

  async #readRequest(): Promise<Uint8Array | undefined> {
    const { signal } = this.#stopper;
    try {
      return await abortable(() => this.#reader.read(), signal);
    } catch (error) {
      if (signal.aborted) return undefined;
      throw error;
    }
  }
}

/** Closes the writer first, since cancelling a socket's readable side destroys what it has yet to send. */
async function closeBoth(reader: FrameReader, writer: FrameWriter): Promise<void> {
  await writer.close().catch(ignore); // Every frame has been taken, and the peer may well have hung up first.
  await reader.close();
}

async function abortBoth(reader: FrameReader, writer: FrameWriter, reason: unknown): Promise<void> {
  await Promise.all([writer.abort(reason), reader.close(reason)]);
}
