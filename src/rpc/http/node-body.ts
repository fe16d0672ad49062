import { ignore, type Supply } from "../../io/source.ts";
import { TransportError } from "../../wire/errors.ts";

/** What is used of a request or a response that Node has received. */
export interface NodeMessage {
  /** Set only on a request. */
  readonly method?: string | null | undefined;
  readonly destroyed: boolean;
  readonly readableEnded: boolean;
  readonly errored?: unknown;
  on(event: "data", listener: (chunk: Uint8Array) => void): unknown;
  on(event: "end" | "close", listener: () => void): unknown;
  pause(): unknown;
  resume(): unknown;
  destroy(): unknown;
}

/**
 * The body of an HTTP message in Node, read at most one chunk ahead. `openSource` could read it too, but setting that up
 * costs more than all the Thrift work of a small call.
 */
export class NodeBody implements Supply<Uint8Array> {
  readonly #message: NodeMessage;
  readonly #chunks: Uint8Array[] = [];
  #resolve: ((chunk: Uint8Array | undefined) => void) | undefined;
  #reject: (reason: unknown) => void = ignore;
  #state: "unread" | "flowing" | "paused" | "released" = "unread";

  constructor(message: NodeMessage) {
    this.#message = message;
  }

  next(): Promise<Uint8Array | undefined> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      if (this.#state === "unread") this.#listen();
      if (this.#state === "paused" && this.#chunks.length === 0) {
        this.#state = "flowing";
        this.#message.resume();
      }
      this.#answer();
    });
  }

  /** A request stays open, since destroying it would also close the socket that its response needs. */
  async cancel(): Promise<void> {
    this.release();
    if (!this.#message.method) this.#message.destroy();
  }

  /** Rejects a pending `next`. Whatever else arrives is discarded. */
  release(): void {
    if (this.#state === "paused") this.#message.resume();
    this.#state = "released";
    this.#chunks.length = 0;
    this.#answer();
  }

  #listen(): void {
    const message = this.#message;
    const answer = (): void => this.#answer();
    this.#state = "paused"; // `next` resumes it, which listening alone would not do if a framework has paused it.
    message.on("end", answer);
    message.on("close", answer);
    message.on("data", (chunk) => {
      if (this.#state === "released") return;
      this.#chunks.push(chunk);
      if (this.#resolve) return this.#answer();
      this.#state = "paused";
      message.pause();
    });
  }

  /** Settles the pending `next`, if there is one and there is something to tell. */
  #answer(): void {
    const resolve = this.#resolve;
    if (!resolve) return;
    const message = this.#message;
    if (this.#state === "released") this.#reject(new TransportError("not-open", "The body is no longer being read"));
    else if (this.#chunks.length > 0 || message.readableEnded) resolve(this.#chunks.shift());
    else if (message.destroyed)
      this.#reject(message.errored ?? new TransportError("end-of-file", "The body is cut off"));
    else return;
    this.#resolve = undefined;
  }
}
