import { ignore } from "../../io/source.ts";
import { OPEN_ARRAY } from "../../json/ascii.ts";
import { TransportError } from "../../wire/errors.ts";
import { describeValue, quote } from "../../wire/text.ts";
import type { Link } from "../link.ts";

/** What is used of a WebSocket. The standard class has it, and so does that of npm's `ws`. */
export interface WebSocketLike {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount?: number;
  send(data: string | Uint8Array<ArrayBuffer>): void;
  close(code?: number): void;
  addEventListener(type: "open" | "message" | "error" | "close", listener: (event: object) => void): void;
  /** Only `ws` has these. Without `pause`, a peer that sends too far ahead is dropped. */
  pause?(): void;
  resume?(): void;
  terminate?(): void;
}

/** The members that are read of a WebSocket's events. */
interface SocketEvent {
  readonly data?: string | ArrayBuffer;
  readonly code?: number;
  readonly reason?: string;
  readonly message?: string;
  readonly error?: unknown;
}

const CONNECTING = 0;
const OPEN = 1;
/** The close codes that mean a clean end: normal, going away, and none given. */
const cleanCodes: readonly unknown[] = [1000, 1001, 1005];

/** How much may wait in the socket before a write waits. */
const MAX_UNSENT_BYTES = 262_144;
/** A WebSocket has no event for "sent", so a write that waits looks again after this long. */
const POLL_MS = 4;
/** How much is read ahead before a socket that can pause does so. */
const READ_AHEAD_BYTES = 65_536;
/** What a waiting frame costs besides its bytes, so that empty ones cannot pile up. */
const FRAME_BYTES = 128;

export function isWebSocket(value: unknown): value is WebSocketLike {
  const { send, close, addEventListener } = Object(value);
  return [send, close, addEventListener].every((method) => typeof method === "function");
}

/**
 * A WebSocket as a link. Each write is one frame. Frames are read as one stream of bytes, so a peer may also split or
 * merge its messages.
 */
export class WebSocketLink implements Link {
  readonly keepsMessages = true;
  readonly sendsWholeMessages = true;
  readonly supply: Link["supply"];
  readonly drain: Link["drain"];
  /** Resolves when the socket is open, and rejects if it closes first. */
  readonly opened: Promise<void>;
  readonly #socket: WebSocketLike;
  readonly #maxQueuedBytes: number;
  readonly #encoder = new TextEncoder();
  readonly #decoder = new TextDecoder();
  #frames: Uint8Array[] = [];
  #queuedBytes = 0;
  #isPaused = false;
  #sendsText: boolean;
  #wake = ignore;
  #onEnd: ((isLost: boolean) => void) | undefined;
  #failOpening: (reason: unknown) => void = ignore;
  #end: { readonly error: unknown; readonly isClean: boolean } | undefined;

  /**
   * @param maxQueuedBytes How much may wait unread, if the socket cannot pause.
   * @param sendsText Whether to send text frames, which suit only the JSON protocol. Without it, the link sends the kind
   * of frame that it last received, as Apache's server does.
   */
  constructor(socket: WebSocketLike, maxQueuedBytes: number, sendsText?: boolean) {
    if (!isWebSocket(socket)) throw new TypeError(`The socket is ${describeValue(socket)}, expected a WebSocket`);
    this.#socket = socket;
    this.#maxQueuedBytes = maxQueuedBytes;
    this.#sendsText = sendsText ?? false;
    const abort = async (reason: unknown): Promise<void> => this.destroy(reason);
    this.supply = { next: () => this.#next(), cancel: abort, release: ignore };
    this.drain = { write: (chunk) => this.#write(chunk), close: async () => this.#close(), abort };
    this.opened = new Promise((resolve, reject) => {
      this.#failOpening = reject;
      if (socket.readyState === OPEN) resolve();
      else socket.addEventListener("open", () => resolve());
    });
    this.opened.catch(ignore);

    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }: SocketEvent) => {
      const bytes = typeof data === "string" ? this.#encoder.encode(data) : new Uint8Array(data as ArrayBuffer);
      this.#sendsText = sendsText ?? (typeof data === "string" && (bytes[0] === OPEN_ARRAY || this.#sendsText));
      this.#enqueue(bytes);
    });
    socket.addEventListener("error", ({ message, error }: SocketEvent) => {
      const detail = message || Object(error).code;
      this.#finish(
        new TransportError("network-error", `The WebSocket failed${detail ? `: ${detail}` : ""}`, { cause: error }),
        false,
      );
    });
    socket.addEventListener("close", ({ code, reason }: SocketEvent) => {
      const message = `The WebSocket was closed with the code ${code}${reason ? ` and the reason ${quote(reason, 200)}` : ""}`;
      this.#finish(new TransportError("end-of-file", message), cleanCodes.includes(code) && !reason);
    });
    if (socket.readyState > OPEN) this.#finish(new TransportError("not-open", "The WebSocket is closed"), false);
  }

  heldBytes(): number {
    return this.#queuedBytes + (this.#end ? 0 : (this.#socket.bufferedAmount ?? 0));
  }

  watch(onEnd: (isLost: boolean) => void): void {
    this.#onEnd = onEnd;
  }

  /** Closes the socket without waiting for the peer, unless it is being closed cleanly already. */
  destroy(reason: unknown): void {
    const socket = this.#socket;
    this.#frames = [];
    this.#queuedBytes = 0;
    this.#onEnd = undefined;
    this.#finish(reason ?? new TransportError("not-open", "The WebSocket is closed"), false);
    if (socket.readyState > OPEN) return;
    if (socket.terminate) socket.terminate();
    else socket.close();
  }

  #enqueue(bytes: Uint8Array): void {
    const socket = this.#socket;
    if (this.#end) return;
    if (!socket.pause && this.#queuedBytes > this.#maxQueuedBytes) {
      const message = `The peer has sent more than maxFrameBytes (${this.#maxQueuedBytes}) ahead, and this WebSocket cannot pause`;
      this.#finish(new TransportError("not-open", message), false);
      socket.close();
      return;
    }
    this.#frames.push(bytes);
    this.#queuedBytes += bytes.length + FRAME_BYTES;
    if (this.#queuedBytes > READ_AHEAD_BYTES && !this.#isPaused) {
      this.#isPaused = true;
      socket.pause?.();
    }
    this.#wake();
  }

  async #next(): Promise<Uint8Array | undefined> {
    while (this.#frames.length === 0 && !this.#end) {
      this.#resume();
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    const frame = this.#frames.shift();
    if (frame) this.#queuedBytes -= frame.length + FRAME_BYTES;
    else if (!this.#end?.isClean) throw this.#end?.error;
    return frame;
  }

  async #write(chunk: Uint8Array): Promise<void> {
    const socket = this.#socket;
    if (socket.readyState === CONNECTING) await this.opened;
    if (this.#end || socket.readyState !== OPEN) {
      throw this.#end?.error ?? new TransportError("end-of-file", "The WebSocket is being closed");
    }
    socket.send(this.#sendsText ? this.#decoder.decode(chunk) : (chunk as Uint8Array<ArrayBuffer>));
    while ((socket.bufferedAmount ?? 0) > MAX_UNSENT_BYTES && !this.#end)
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }

  #close(): void {
    this.#resume(); // The peer's own close frame has to be read.
    this.#socket.close(1000);
  }

  #resume(): void {
    if (this.#isPaused) this.#socket.resume?.();
    this.#isPaused = false;
  }

  #finish(error: unknown, isClean: boolean): void {
    if (this.#end) return;
    this.#end = { error, isClean };
    this.#failOpening(error);
    this.#wake();
    // After a clean close, the requests that have arrived are still read, so that no oneway call is lost.
    this.#onEnd?.(!isClean);
  }
}
