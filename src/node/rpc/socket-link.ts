import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { ignore } from "../../io/source.ts";
import type { Link } from "../../rpc/link.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { nextTurn } from "../../rpc/timers.ts";
import { TransportError } from "../../wire/errors.ts";

/** How long a closed socket waits for the peer's own end. Unread input would make the system drop our last replies. */
const LINGER_MS = 1000;

/** More than the system's buffers at both ends hold, so whatever lies beyond it was sent after the mark was asked for. */
const MAX_ARRIVED_BYTES = 2 ** 24;

const nothing = /* @__PURE__ */ new Uint8Array(0);

/** A socket as a link, with no WHATWG stream in between. Unless it is told to, it reads at most one chunk ahead. */
export function socketLink(socket: Socket): Link {
  /** The chunks that have been read ahead, and the callback of `markArrived` at its place among them. */
  const queue: (Uint8Array | (() => void))[] = [];
  let queuedBytes = 0;
  let receivedBytes = 0;
  /** The socket is paused once this much is queued. */
  let readAheadBytes = 0;
  let waiter: { resolve(chunk: Uint8Array | undefined): void; reject(reason: unknown): void } | undefined;
  let hasEnded = false;
  let isLingering = false;
  let isMarking = false;
  let failure: unknown;

  const lost = (): unknown => failure ?? new TransportError("end-of-file", "The connection has been closed");

  function serveWaiter(): void {
    const current = waiter;
    if (!current) return;
    while (typeof queue[0] === "function") (queue.shift() as () => void)();
    const chunk = queue.shift() as Uint8Array | undefined;
    if (!chunk && !hasEnded && !socket.destroyed) return;
    waiter = undefined;
    queuedBytes -= chunk?.length ?? 0;
    if (chunk || hasEnded) current.resolve(chunk);
    else current.reject(lost());
  }

  function readAhead(maxBytes: number): void {
    readAheadBytes = maxBytes;
    if (queuedBytes < maxBytes) socket.resume();
  }

  async function destroy(): Promise<void> {
    socket.destroy();
  }

  socket.setNoDelay(true).setKeepAlive(true, 60_000);
  socket.on("data", (chunk: Uint8Array) => {
    if (isLingering) return;
    queue.push(chunk);
    queuedBytes += chunk.length;
    receivedBytes += chunk.length;
    if (waiter) serveWaiter();
    else if (queuedBytes >= readAheadBytes) socket.pause();
  });
  socket.on("end", () => {
    hasEnded = true;
    serveWaiter();
  });
  socket.on("error", (error) => (failure ??= socketError("The connection failed", error)));
  socket.on("close", serveWaiter);

  return {
    supply: {
      next: () =>
        new Promise((resolve, reject) => {
          waiter = { resolve, reject };
          if (!isMarking) readAheadBytes = 0;
          serveWaiter();
          if (queuedBytes === 0 && socket.isPaused()) socket.resume();
        }),
      async cancel() {
        queuedBytes = queue.length = 0;
        socket.destroy();
      },
      release: ignore,
    },
    drain: {
      write: (chunk) =>
        new Promise((resolve, reject) => {
          socket.write(chunk, (error) => {
            if (!error && !socket.destroyed) resolve();
            else reject(failure ?? (error ? socketError("The connection failed", error) : lost()));
          });
        }),
      close: () =>
        new Promise((resolve) => {
          if (socket.destroyed) return resolve();
          const timer = setTimeout(destroy, LINGER_MS);
          isLingering = true;
          socket.end().resume();
          socket.once("close", () => resolve(clearTimeout(timer)));
        }),
      abort: destroy,
    },
    copiesWrites: true,
    heldBytes: () => queuedBytes + socket.readableLength,
    watch(onEnd) {
      socket.once("end", () => onEnd(false)).once("close", () => onEnd(true));
    },
    probe(maxBytes) {
      if (!isMarking) readAhead(maxBytes);
      // A paused socket is not told of a reset, but a write fails after one, even an empty write.
      if (socket.writable && socket.writableLength === 0) socket.write(nothing);
    },
    async markArrived(onReached) {
      const start = receivedBytes;
      isMarking = true;
      readAhead(MAX_ARRIVED_BYTES);
      // Two turns of the event loop have a poll for input between them.
      for (let seen = -1; seen < receivedBytes && receivedBytes - start < MAX_ARRIVED_BYTES; ) {
        seen = receivedBytes;
        await nextTurn();
        await nextTurn();
      }
      isMarking = false;
      readAheadBytes = 0;
      queue.push(onReached);
      serveWaiter();
    },
  };
}

/** @param isTls Whether the error came during a TLS handshake. The code of a refused certificate does not show that. */
export function socketError(action: string, cause: Error, isTls = false): TransportError {
  const { code = "", reason } = cause as NodeJS.ErrnoException & { reason?: string };
  const kind = isTls || /^ERR_(SSL|TLS)/.test(code) ? "tls-error" : "network-error";
  // OpenSSL's message is a line of its source code, and the error of an attempt on several addresses has no message.
  const detail = /wrong version number/.test(cause.message) ? "the peer does not speak TLS" : (reason ?? cause.message);
  return new TransportError(kind, `${action}: ${detail || code}`, { cause });
}

export function connectionInfoOf(socket: Socket): ConnectionInfo {
  const { remoteAddress, remotePort, localAddress, localPort } = socket;
  const info = { remoteAddress, remotePort, localAddress, localPort, state: {} };
  const secure = socket as TLSSocket;
  if (!secure.encrypted) return info;
  const { subject, raw } = secure.getPeerCertificate() ?? {};
  return { ...info, tls: { authorized: secure.authorized, subject: subject && { ...subject }, certificate: raw } };
}
