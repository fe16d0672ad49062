/**
 * thriftstream as users get it: built.
 * @module
 */

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BenchError } from "./report.ts";

export const distFolder = resolve(
  process.env.THRIFTSTREAM_DIST || fileURLToPath(new URL("../../dist", import.meta.url)),
);

/** The path of a built file, such as `cli/main.js`. */
export function builtFile(name: string): string {
  const path = join(distFolder, name);
  if (!existsSync(path)) throw new BenchError(`Cannot find ${path}: run npm run build, or set THRIFTSTREAM_DIST`);
  return path;
}

export type Library = typeof import("../../src/index.ts") & typeof import("../../src/node/index.ts");

/** The exports of `thriftstream` and `thriftstream/node`. */
export async function loadLibrary(): Promise<Library> {
  const load = (name: string) => import(pathToFileURL(builtFile(name)).href);
  return { ...(await load("index.js")), ...(await load("node/index.js")) };
}

/** The exports of `thriftstream/rpc`. */
export function loadRpc(): Promise<typeof import("../../src/rpc/index.ts")> {
  return import(pathToFileURL(builtFile("rpc/index.js")).href);
}
