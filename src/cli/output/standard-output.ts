import { fstatSync, writeSync } from "node:fs";
import { type Drain, openSink } from "../../io/sink.ts";

/** Asks Node only about a device, because setting up its stream for a file or pipe takes milliseconds. */
export function isTerminal(fd: 1 | 2): boolean {
  const isDevice = process.platform === "win32" || fstatSync(fd).isCharacterDevice();
  return isDevice && (fd === 1 ? process.stdout : process.stderr).isTTY === true;
}

/**
 * Writes with no stream in between, and blocks meanwhile, as `process.stdout` does for files and pipes. That stream
 * takes over for a terminal, and for a pipe that someone has made non-blocking.
 */
export async function openStandardOutput(): Promise<Drain> {
  const throughStream = async (): Promise<Drain> =>
    openSink((await import("../../node/file/to-sink.ts")).toSink(process.stdout));
  if (isTerminal(1)) return throughStream();
  let stream: Drain | undefined;
  return {
    async write(chunk) {
      let written = 0;
      try {
        while (!stream && written < chunk.length) written += writeSync(1, chunk, written);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
        stream = await throughStream();
      }
      await stream?.write(chunk.subarray(written));
    },
    close: async () => stream?.close(),
    abort: async (reason) => stream?.abort(reason),
  };
}
