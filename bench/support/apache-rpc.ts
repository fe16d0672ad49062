import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { benchFolder, cachedFolder } from "./cache.ts";
import { notice } from "./report.ts";

export const rpcIdl = join(benchFolder, "rpc.thrift");

/** The path of the service as Apache's compiler generates it. It uses `es6`, since the other form needs a promise library that npm's `thrift` no longer has. */
export async function generateApache(): Promise<string | undefined> {
  const version = spawnSync("thrift", ["--version"]).stdout?.toString();
  if (version === undefined) {
    notice("npm's thrift is left out: it needs Apache's compiler (thrift-compiler in Debian)");
    return undefined;
  }
  const folder = await cachedFolder("apache-rpc", [version, readFileSync(rpcIdl)], (draft) => {
    execFileSync("thrift", ["--gen", "js:node,es6", "-out", draft, rpcIdl]);
    writeFileSync(join(draft, "package.json"), '{ "type": "commonjs" }');
  });
  return join(folder, "Users.js");
}
