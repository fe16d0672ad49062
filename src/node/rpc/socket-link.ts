import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { ignore } from "../../io/source.ts";
import type { Link } from "../../rpc/link.ts";
import type { ConnectionInfo } from "../../rpc/server/context.ts";
import { TransportError } from "../../wire/errors.ts";

/** How long a closed socket waits for the peer's own end. Unread input would make the system drop our last replies. */
const LINGER_MS = 1000;

/** A socket as a link, with no WHATWG stream in between. It reads at most one chunk ahead. */
export function socketLink(socket: Socket): Link {
  const chunks: Uint8Array[] = [];
  let waiter: { resolve(chunk: Uint8Array | undefined): void; reject(reason: unknown): void } | undefined;
  let hasEnded = false;
  let isLingering = false;
  let failure: unknown;

  const lost = (): unknown => failure ?? new TransportError("end-of-file", "The connection has been closed");

  function serveWaiter(): void {
    const current = waiter;
    if (!current || (chunks.length === 0 && !hasEnded && !socket.destroyed)) return;
    waiter = undefined;
    if (chunks.length > 0 || hasEnded) current.resolve(chunks.shift());
    else current.reject(lost());
  }

  async function destroy(): Promise<void> {
    socket.destroy();
  }

  socket.setNoDelay(true).setKeepAlive(true, 60_000);
  socket.on("data", (chunk: Uint8Array) => {
    if (isLingering) return;
    chunks.push(chunk);
    if (waiter) serveWaiter();
    else socket.pause();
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
          serveWaiter();
          if (chunks.length === 0 && socket.isPaused()) socket.resume();
        }),
      cancel: destroy,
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
    watch(onEnd) {
      socket.once("end", () => onEnd(false)).once("close", () => onEnd(true));
    },
  };
}

/** @param isTls Whether it came during a TLS handshake, where a refused certificate has no mark of its own. */
export function socketError(action: string, cause: Error, isTls = false): TransportError {
  const { code = "", reason } = cause as NodeJS.ErrnoException & { reason?: string };
  const kind = isTls || /^ERR_(SSL|TLS)/.test(code) ? "tls-error" : "network-error";
  // OpenSSL's message is a line of its source, and an attempt on several addresses has none.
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
