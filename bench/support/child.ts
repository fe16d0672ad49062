import { fork } from "node:child_process";
import { once } from "node:events";
import { program } from "./processes.ts";
import { BenchError } from "./report.ts";

/** A program of `bench/programs` that talks to its parent by messages. */
export interface Child {
  /** Its next message. Rejects if it ends first. */
  next<T>(): Promise<T>;
  ask<T>(message?: string | object): Promise<T>;
  stop(): void;
}

export function startChild(name: string, args: readonly string[], execArgv: string[] = []): Child {
  const child = fork(program(name), args, { execArgv });
  const exited = once(child, "exit").then(([code, signal]) => {
    throw new BenchError(`${name} has ended with ${signal ?? `code ${code}`}`);
  });
  const next = async <T>(): Promise<T> => (await Promise.race([once(child, "message"), exited]))[0];
  return {
    next,
    ask(message = "") {
      if (child.connected) child.send(message);
      return next();
    },
    stop: () => void (child.connected && child.disconnect()),
  };
}
